"""What a bulletin says of a simulated week with a known swarm, in both formats and languages."""

from pathlib import Path
from string import Formatter

import matplotlib
import pytest
from pypdf import PdfReader
from reportlab.pdfbase.ttfonts import TTFont

from pillan.bulletin.words import PACKAGE, Words
from pillan.model.phrasebook import Language, phrases
from pillan.plots import labels
from tests.support.bulletins import CHANNEL, MARKUP, NAME, Page, one_line, project_with_a_swarm


@pytest.fixture(scope="module")
def written(swarm):
    html, pdf = map(Path, swarm("report", "--period", "week").stdout.splitlines())
    assert (html.name, pdf.name) == ("llaima_2021-W10_en.html", "llaima_2021-W10_en.pdf")
    return Page(html), PdfReader(pdf)


@pytest.fixture(scope="module", params=["html", "pdf"])
def text(written, request):
    page, pdf = written
    if request.param == "html":
        return page.text
    return one_line(" ".join(each.extract_text() for each in pdf.pages))


def test_the_three_questions_are_answered(text):
    # 14 of family 1, 1 of family 2, 60 of the swarm and 8 VT, where 3 a day are usual.
    assert "weather? Yes: above the usual range. 83 events, against 21 expected" in text
    assert "5 deep LP events, against" in text
    assert "Templates found 9 more" in text
    assert "new ones? New sources are active. 1 new family had 69 events. 1 family woke" in text
    assert "1 known family had 14 events. 8 events are in no family." in text
    assert "Yes: a lasting change of velocity. The velocity has fallen by 0.60 %" in text
    assert "ordinary range since 2021-03-08" in text
    assert "There was 1 episode of tremor. 5 LP events lay at 10 km or deeper." in text


def test_sizes_leave_out_noise_and_withdrawn_events(text):
    assert "The largest event, of magnitude 3.0, was at 2021-03-11 00:00 UTC." in text
    # 67 of magnitude 1 at 10^11.605 N m each, and 10^13.605 N m.
    assert "68 of 92 local events have a magnitude" in text
    assert "The summed moment is 6.7 × 10¹³ N m, 60 % of it from the largest." in text


def test_an_alert_stands_as_it_did_when_the_week_ended(text):
    assert (
        "WARNING · High rate of LP events (alert 1) · opened 2021-03-10 00:00 UTC, and open" in text
    )
    assert "The first." in text
    assert "later message" not in text


def test_simulation_clock_and_availability_are_stated(text):
    assert "(simulated): weekly bulletin Week 10, 8 March 2021 to 14 March 2021 (UTC)" in text
    assert "Simulated data." in text
    assert "Local time (America/Santiago) is UTC−03:00." in text
    assert "1 channel delivered 71.4 % of its data." in text  # five days of seven


def test_names_and_markup_stay_text(text):
    assert NAME in text
    assert f"<b>Ñanku</b>, 2021-03-16 00:00 UTC · on family 3 ({MARKUP}) {MARKUP}" in text
    assert f"Weather from {MARKUP} (modelled)." in text
    assert CHANNEL in text
    assert text.count("Line of a long note.") == 150
    assert "Undone." not in text


def test_the_files_hold_their_figures_and_nothing_from_outside(written):
    page, pdf = written
    assert not {"script", "link", "a", "i", "iframe"} & {tag for tag, _ in page.tags}
    sources = [own["src"] for _, own in page.tags if "src" in own]
    assert all(each.startswith("data:image/png;base64,iVBOR") for each in sources)
    drawn = sum(len(each["/Resources"].get("/XObject", ())) for each in pdf.pages)
    assert len(sources) == drawn == 10


def test_every_cell_names_its_column_for_a_phone_that_hides_the_headings(written):
    heads = [own.get("data-head") for tag, own in written[0].tags if tag == "td"]
    assert all(heads)
    assert heads[:3] == ["Class", "Events", "Of those, by templates alone"]


def test_the_font_has_the_letters_of_names_and_phrases():
    font = TTFont("tried", Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans-Bold.ttf"))
    letters = (
        NAME
        + "ḻṯüáéíóúÆæÐðÖöÝāēū¿−⁰¹²³⁴⁵⁶⁷⁸⁹"
        + repr([phrases(own, each) for own in (PACKAGE, labels.PACKAGE) for each in Language])
    )
    assert [each for each in letters if ord(each) not in font.face.charToGlyph] == []


def test_spanish_from_postgresql_has_the_same_figures(pillan, postgres, undrawn):
    project_with_a_swarm(pillan.set(database__url=postgres.new_database()))
    pillan("report", "--date", "2021-w10", "--language", "ES", "--output", "semana.html")
    text = Page(pillan.folder / "semana.html").text
    assert "Semana 10, del 8 de marzo de 2021 al 14 de marzo de 2021 (UTC)" in text
    assert "Sí: sobre el rango habitual. 83 eventos, frente a un valor esperado de 21" in text
    assert "1 familia nueva tuvo 69 eventos." in text
    assert "ha disminuido un 0,60 %" in text
    assert "6,7 × 10¹³ N m" in text
    assert "Datos simulados." in text


@pytest.mark.parametrize("package", [PACKAGE, labels.PACKAGE])
def test_the_languages_have_the_same_phrases_and_fields(package):
    def fields(phrase):
        forms = phrase if isinstance(phrase, list) else [phrase]
        return [(e.count(" | "), {f[1:3] for f in Formatter().parse(e) if f[1]}) for e in forms]

    english, *others = (
        {k: fields(v) for k, v in phrases(package, each).items()} for each in Language
    )
    assert others == [english] * len(others)


def test_numbers_follow_the_language():
    english, spanish = Words(Language.EN), Words(Language.ES)
    assert (english.number(12345), spanish.number(12345)) == ("12,345", "12\xa0345")
    assert spanish.with_error(-0.004, 0.0001, "+.2f") == "+0,00\xa0±\xa00,01"
    assert english.number(-1.25, ".2f") == "−1.25"
    assert english.number(float("nan"), ".1f") == "–"
