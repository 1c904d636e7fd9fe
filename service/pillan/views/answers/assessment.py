"""The three answers for a span of time, with the figures that they rest on."""

from collections.abc import Sequence

from sqlalchemy import Connection
from typing_extensions import TypedDict

from pillan.alerts.as_of import causes_in
from pillan.alerts.history import History
from pillan.alerts.queries import ListedAlert
from pillan.alerts.rows import TRANSLATED, read_causes
from pillan.model.phrasebook import Language, Phrasebook
from pillan.model.spans import Span
from pillan.settings.project import Volcano
from pillan.views.answers.edifice import EdificeFigures, edifice_figures
from pillan.views.answers.rates import ComparedCount, compared_counts
from pillan.views.answers.sources import SourceFigures, source_figures
from pillan.views.answers.verdicts import (
    Alerted,
    Tone,
    Verdict,
    edifice_verdict,
    rate_verdict,
    sources_verdict,
)


class AnswerWords(TypedDict):
    question: str
    text: str


class Answer(AnswerWords):
    verdict: str
    """A name for `text`, the same in every language."""
    tone: Tone
    translations: dict[Language, AnswerWords]


class Answers(TypedDict):
    rate: Answer
    sources: Answer
    edifice: Answer


class Assessment(TypedDict):
    answers: Answers
    rates: list[ComparedCount]
    sources: SourceFigures
    edifice: EdificeFigures


def assess(
    connection: Connection,
    volcano: Volcano,
    history: History,
    spans: Sequence[Span],
    alerts: Sequence[ListedAlert],
) -> Assessment:
    """Answer for the first of `spans`. The others are parts of it whose counts are compared too.

    `alerts` are those that the reader is shown, as they stood at the span's end.
    """
    span, still_open = spans[0], (each for each in alerts if not each["closed"])
    standing = [cause for each in still_open for cause in read_causes(each["causes"])]
    alerted = Alerted(standing, causes_in(connection, volcano.id, span))
    rates = compared_counts(connection, volcano, history, spans)
    sources = source_figures(connection, volcano.id, history, span)
    edifice = edifice_figures(connection, volcano, span)
    answers: Answers = {
        "rate": _worded("rate", rate_verdict(rates, alerted)),
        "sources": _worded("sources", sources_verdict(sources, rates, alerted)),
        "edifice": _worded("edifice", edifice_verdict(edifice, alerted)),
    }
    return {"answers": answers, "rates": rates, "sources": sources, "edifice": edifice}


def _worded(question: str, verdict: Verdict) -> Answer:
    def in_words(language: Language) -> AnswerWords:
        words = Phrasebook(__package__, language)
        keys = f"questions.{question}", f"{question}.{verdict.name}"
        return {"question": words(keys[0]), "text": words(keys[1])}

    return {
        **in_words(Language.EN),
        "verdict": verdict.name,
        "tone": verdict.tone,
        "translations": {each: in_words(each) for each in TRANSLATED},
    }
