"""A bulletin as one HTML file, which holds its figures and styles and runs no script."""

import base64
import re
from html import escape
from typing import assert_never

from pillan.bulletin import document as parts
from pillan.bulletin.document import TONE_COLOURS, Block, Document
from pillan.bulletin.words import UNKNOWN
from pillan.plots.colours import GREY, INK, PAPER, RULE

POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
"""The page carries it, so that it holds in a mail or on another server too."""

_STYLE = f"""
body {{ font: 15px/1.5 system-ui, "DejaVu Sans", sans-serif; color: #1b1f24; background: #fff;
  max-width: 56rem; margin: 0 auto; padding: 1.5rem 1rem; overflow-wrap: break-word }}
h1, h2, h3 {{ color: {INK}; line-height: 1.25; break-after: avoid }}
h1 {{ margin: .2rem 0 }}
.section {{ font-size: 1.2rem; margin: 2rem 0 .6rem; border-bottom: 1px solid {RULE} }}
.chapter {{ font-size: 1.6rem; margin-top: 3.5rem; break-before: page }}
header {{ border-bottom: 3px solid {INK}; padding-bottom: .6rem }}
header p {{ margin: 0 }}
.small, figcaption, footer {{ color: {GREY}; font-size: .87rem }}
.banner {{ background: #fdf0c4; border: 1px solid #8a6100; padding: .5rem .8rem; font-weight: 600 }}
.answer, blockquote {{ background: {PAPER}; border-left: 5px solid {RULE}; margin: .6rem 0;
  padding: .5rem .8rem; break-inside: avoid }}
.answer p, blockquote p {{ margin: .1rem 0; white-space: pre-line }}
.wide {{ overflow-x: auto; margin: .8rem 0 }}
table {{ border-collapse: collapse; width: 100%; font-size: .87rem;
  font-variant-numeric: tabular-nums }}
th, td {{ text-align: left; padding: .25rem .5rem; border-bottom: 1px solid {RULE} }}
th {{ background: {PAPER}; vertical-align: bottom }}
.number {{ text-align: right }}
.number + :not(.number) {{ padding-left: 1.4rem }}
td.number {{ white-space: nowrap }}
figure {{ margin: 1rem 0; break-inside: avoid }}
img {{ width: 100% }}
footer {{ border-top: 1px solid {RULE}; margin-top: 2rem; padding-top: .5rem }}
.date {{ white-space: nowrap }}
@media screen and (max-width: 38rem) {{
  thead {{ display: none }}
  tr {{ display: flex; flex-wrap: wrap; gap: 0 .9rem; padding: .35rem 0;
    border-bottom: 1px solid {RULE} }}
  td, .number + :not(.number) {{ padding: 0; border: 0 }}
  td:first-child {{ flex-basis: 100%; font-weight: 600; text-align: left }}
  td::before {{ content: attr(data-head) ": "; color: {GREY}; font-weight: 400 }}
  td.none {{ display: none }}
}}
"""
# A date, with the time and punctuation that cling to it.
_DATE = re.compile(r"(?<![^ \n])\(?\d{4}-\d\d-\d\d[^ \n]{0,20}(?![^ \n])")


def as_html(document: Document) -> bytes:
    level = 3 if any(isinstance(each, parts.Chapter) for each in document.blocks) else 2
    title, subtitle = _plain(document.title), _plain(document.subtitle)
    lines = [
        f'<!doctype html>\n<html lang="{document.language}">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}, {subtitle}</title>\n<style>{_STYLE}</style>\n</head>\n<body>",
        f'<header><p class="small">{_text(document.issuer or "")}</p>',
        f"<h1>{title}</h1><p>{subtitle}</p></header>\n<main>",
        *(_block(each, level) for each in document.blocks),
        f"</main>\n<footer>{_text(document.footer)}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _block(block: Block, level: int) -> str:
    match block:
        case parts.Chapter(text):
            return f'<h2 class="chapter">{_text(text)}</h2>'
        case parts.Heading(text):
            return f'<h{level} class="section">{_text(text)}</h{level}>'
        case parts.Text(text):
            return f"<p>{_text(text)}</p>"
        case parts.SmallPrint(text):
            return f'<p class="small">{_text(text)}</p>'
        case parts.Banner(text):
            return f'<p class="banner">{_text(text)}</p>'
        case parts.AnswerBlock(question, tone, verdict, text):
            colour = TONE_COLOURS[tone]
            return (
                f'<div class="answer" style="border-color: {colour}"><p><b>{_text(question)}</b> '
                f'<b style="color: {colour}">{_text(verdict)}</b></p><p>{_text(text)}</p></div>'
            )
        case parts.Quotation(source, text, in_english, tone):
            original = f'<p class="small" lang="en">{_text(in_english)}</p>' if in_english else ""
            edge = f' style="border-color: {TONE_COLOURS[tone]}"' if tone else ""
            return (
                f'<blockquote{edge}><p class="small">{_text(source)}</p>'
                f"<p>{_text(text)}</p>{original}</blockquote>"
            )
        case parts.TableBlock():
            return _table(block)
        case parts.Picture(png, caption):
            data, name = base64.b64encode(png).decode(), _plain(caption.partition(". ")[0])
            return (
                f'<figure><img alt="{name}" src="data:image/png;base64,{data}">'
                f"<figcaption>{_text(caption)}</figcaption></figure>"
            )
    assert_never(block)


def _table(table: parts.TableBlock) -> str:
    """On a phone each row folds into a block, whose cells name their columns."""
    kinds = ["number" if each == ">" else "text" for each in table.aligns]
    heads = zip(table.heads, kinds, strict=True)
    head = "".join(f'<th class="{kind}">{_text(name)}</th>' for name, kind in heads)
    rows = ("".join(map(_cell, row, table.heads, kinds)) for row in table.rows)
    body = "".join(f"<tr>{each}</tr>\n" for each in rows)
    return f'<div class="wide"><table><thead><tr>{head}</tr></thead>\n{body}</table></div>'


def _cell(text: str, head: str, kind: str) -> str:
    kind += " none" * (text == UNKNOWN)
    return f'<td class="{kind}" data-head="{_plain(head)}">{_text(text)}</td>'


def _text(text: str) -> str:
    """A line would break at a date's hyphens."""
    return _DATE.sub(r'<span class="date">\g<0></span>', _plain(text))


def _plain(text: str) -> str:
    return escape(parts.legible(text))
