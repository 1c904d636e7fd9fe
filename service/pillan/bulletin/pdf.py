"""A bulletin as PDF on A4, by ReportLab, in the DejaVu Sans that comes with Matplotlib."""

import io
from functools import cache
from html import escape
from itertools import zip_longest
from pathlib import Path
from typing import Any, assert_never

import matplotlib
from reportlab import platypus
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.utils import ImageReader
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Flowable, Paragraph, Spacer

from pillan.bulletin import document as parts
from pillan.bulletin.document import TONE_COLOURS, Block, Document
from pillan.model.version import __version__
from pillan.plots.colours import GREY, INK, PAPER, RULE
from pillan.views.answers.verdicts import Tone

_REGULAR, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_MARGIN_PT, _FRAME_PADDING_PT, _CELL_PADDING_PT, _CELL_PT = 42, 6, 4, 7.5
_WIDTH_PT = A4[0] - 2 * _MARGIN_PT
_ROOM_AFTER_HEADING_PT = 90

_BODY = ParagraphStyle("body", fontName=_REGULAR, fontSize=8.8, leading=12.2, spaceAfter=5)
_SMALL = ParagraphStyle("small", _BODY, fontSize=7.5, leading=10, textColor=GREY)
_TITLE = ParagraphStyle("title", _BODY, fontName=_BOLD, fontSize=17, leading=21, textColor=INK)
_HEADING = ParagraphStyle("heading", _TITLE, fontSize=11.5, leading=14, spaceBefore=11)
_SUBTITLE = ParagraphStyle("subtitle", _BODY, fontSize=11, leading=14)
_STRONG = ParagraphStyle("strong", _BODY, fontName=_BOLD, spaceAfter=1)
_LEFT = ParagraphStyle("left", _BODY, fontSize=_CELL_PT, leading=9.5)
_RIGHT = ParagraphStyle("right", _LEFT, alignment=TA_RIGHT)
_APART = ParagraphStyle("apart", _LEFT, leftIndent=10)


def as_pdf(document: Document) -> bytes:
    _register_fonts()
    story = [
        Paragraph(_text(document.issuer or ""), _SMALL),
        Paragraph(_text(document.title), _TITLE),
        Paragraph(_text(document.subtitle), _SUBTITLE),
        platypus.HRFlowable("100%", thickness=2, color=INK, spaceAfter=6),
    ]
    for block, following in zip_longest(document.blocks, document.blocks[1:]):
        if isinstance(block, parts.Heading):
            # A heading must not stand alone at the foot of a page.
            figure_pt = _height_pt(following) if isinstance(following, parts.Picture) else 0
            story.append(platypus.CondPageBreak(_ROOM_AFTER_HEADING_PT + figure_pt))
        story += _flowables(block)
    story += [Spacer(0, 10), Paragraph(_text(document.footer), _SMALL)]
    name = " ".join(parts.legible(f"{document.title}, {document.subtitle}").split())

    def foot(canvas: Any, _template: object) -> None:
        line = Paragraph(_text(name), _SMALL)
        _, height_pt = line.wrap(_WIDTH_PT - 30, _MARGIN_PT)
        line.drawOn(canvas, _MARGIN_PT, _MARGIN_PT - 8 - height_pt)
        canvas.setFont(_REGULAR, _SMALL.fontSize)
        canvas.drawRightString(A4[0] - _MARGIN_PT, _MARGIN_PT - 16, str(canvas.getPageNumber()))

    file, margin_pt = io.BytesIO(), _MARGIN_PT - _FRAME_PADDING_PT
    platypus.SimpleDocTemplate(
        file,
        pagesize=A4,
        **dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), margin_pt),
        title=name,
        author=parts.legible(document.issuer or ""),
        subject="",
        creator=f"pillan {__version__}",
        lang=document.language.value,
        initialFontName=_REGULAR,
    ).build(story, onFirstPage=foot, onLaterPages=foot)
    return file.getvalue()


@cache
def _register_fonts() -> None:
    for name in (_REGULAR, _BOLD):
        path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")
        pdfmetrics.registerFont(TTFont(name, path))


def _flowables(block: Block) -> list[Flowable]:
    match block:
        case parts.Chapter(text):
            return [platypus.PageBreak(), Paragraph(_text(text), _TITLE)]
        case parts.Heading(text):
            return [Paragraph(_text(text), _HEADING)]
        case parts.Text(text):
            return [Paragraph(_text(text), _BODY)]
        case parts.SmallPrint(text):
            return [Paragraph(_text(text), _SMALL)]
        case parts.Banner(text):
            edge = TONE_COLOURS[Tone.WATCH]
            return [_box([Paragraph(_text(text), _STRONG)], edge, "#fdf0c4")]
        case parts.AnswerBlock(question, tone, verdict, text):
            colour = TONE_COLOURS[tone]
            head = f'{_text(question)} <font color="{colour}">{_text(verdict)}</font>'
            return [_box([Paragraph(head, _STRONG), Paragraph(_text(text), _BODY)], colour)]
        case parts.Quotation(source, text, in_english, tone):
            lines = (source, _SMALL), (text, _BODY), (in_english, _SMALL)
            edge = TONE_COLOURS[tone] if tone else RULE
            return [_box([Paragraph(_text(line), style) for line, style in lines if line], edge)]
        case parts.TableBlock():
            return [_table(block)]
        case parts.Picture(png, caption):
            image = platypus.Image(io.BytesIO(png), _WIDTH_PT, _height_pt(block), mask=None)
            return [platypus.KeepTogether([image, Paragraph(_text(caption), _SMALL)])]
    assert_never(block)


def _height_pt(picture: parts.Picture) -> float:
    width, height = ImageReader(io.BytesIO(picture.png)).getSize()
    return float(_WIDTH_PT * height / width)


def _box(content: list[Flowable], edge: str, ground: str = PAPER) -> Flowable:
    """A long note runs on to the next page."""
    style = [
        ("BACKGROUND", (0, 0), (-1, -1), ground),
        ("LINEBEFORE", (0, 0), (0, -1), 3, edge, "butt"),
        ("LEFTPADDING", (0, 0), (-1, -1), 8),
        ("BOTTOMPADDING", (0, 0), (-1, -1), 5),
    ]
    return platypus.Table([[content]], [_WIDTH_PT], style=style, splitInRow=40, spaceAfter=5)


def _table(table: parts.TableBlock) -> Flowable:
    styles = [_RIGHT if each == ">" else _LEFT for each in table.aligns]
    styles = [_APART if is_apart else s for s, is_apart in zip(styles, table.apart, strict=True)]
    heads = [f'<font name="{_BOLD}">{_text(each)}</font>' for each in table.heads]
    cells = [
        [Paragraph(text, style) for text, style in zip(row, styles, strict=True)]
        for row in (heads, *(map(_text, row) for row in table.rows))
    ]
    style = [
        ("BACKGROUND", (0, 0), (-1, 0), PAPER),
        ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE),
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ("VALIGN", (0, 0), (-1, 0), "BOTTOM"),
        *((side, (0, 0), (-1, -1), _CELL_PADDING_PT) for side in ("LEFTPADDING", "RIGHTPADDING")),
        *((side, (0, 0), (-1, -1), 2) for side in ("TOPPADDING", "BOTTOMPADDING")),
    ]
    layout = {"repeatRows": 1, "rowSplitRange": (4, -3), "spaceBefore": 3, "spaceAfter": 7}
    return platypus.Table(cells, _column_widths_pt(table), style=style, **layout)


def _column_widths_pt(table: parts.TableBlock) -> list[float]:
    """Give each column its longest word, and share the rest by what more each could use."""

    def width_pt(text: str, font: str = _REGULAR) -> float:
        return float(pdfmetrics.stringWidth(text, font, _CELL_PT)) + 2 * _CELL_PADDING_PT + 1

    least, most = [], []
    for is_apart, head, *cells in zip(table.apart, table.heads, *table.rows, strict=True):
        indent_pt = _APART.leftIndent * is_apart
        words_pt = [width_pt(word, _BOLD) for word in head.split(" ")]
        words_pt += [width_pt(word) for cell in cells for word in cell.split(" ")]
        least.append(indent_pt + min(max(words_pt), _WIDTH_PT / 5))
        most.append(indent_pt + max(width_pt(head, _BOLD), *map(width_pt, cells)))
    if not sum(least) < _WIDTH_PT < sum(most):
        basis = most if sum(most) <= _WIDTH_PT else least
        return [each * _WIDTH_PT / sum(basis) for each in basis]
    share = (_WIDTH_PT - sum(least)) / (sum(most) - sum(least))
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]


def _text(text: str) -> str:
    """Paragraphs read markup, which can even fetch an image."""
    return escape(parts.legible(text), quote=False).replace("\n", "<br/>")
