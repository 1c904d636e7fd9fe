"""dv/v by the settings in force: the stored values, or a trial if the settings have changed."""

from collections.abc import Callable, Iterator

from sqlalchemy import Connection

from pillan.dvv.queries import DvvRow, dvv_page, dvv_row, stored_pair
from pillan.dvv.storage import Pair, read_pairs, read_values
from pillan.model.errors import InputError
from pillan.model.noise import NETWORK, Value, problem_sentences
from pillan.model.spans import Span
from pillan.queries.listing import Listing, Row, paged
from pillan.queries.paging import Page, Window
from pillan.queries.selection import Selection
from pillan.settings.project import Volcano

NO_DVV = "There is no dv/v here: it needs a processed day, or `pillan import correlations`."

Say = Callable[[str], None]


def current_rows(
    connection: Connection, selection: Selection, pair: str | None, say: Say
) -> Iterator[DvvRow]:
    name = stored_pair(connection, selection, pair)
    for volcano in selection.volcanoes:
        if (values := _trial(connection, volcano, selection.span, name, say)) is not None:
            rows = [dvv_row(volcano.id, own, each) for own in values for each in values[own]]
            yield from sorted(rows, key=lambda each: each["date"])
        else:
            yield from paged(dvv_page, name).rows(connection, Selection((volcano,), selection.span))


def current_values(
    connection: Connection, selection: Selection, pair: str | None, say: Say
) -> dict[str, list[Value]]:
    """Return one volcano's values by pair."""
    volcano, span = selection.only_volcano, selection.span
    names = [each.name for each in chosen_pairs(connection, selection, pair)]
    values = _trial(connection, volcano, span, stored_pair(connection, selection, pair), say)
    if values is None:
        return {name: read_values(connection, volcano.id, name, span) for name in names}
    return values


def chosen_pairs(connection: Connection, selection: Selection, pair: str | None) -> list[Pair]:
    """Return the pair named, or all of one volcano's. There is at least one."""
    volcano, name = selection.only_volcano, stored_pair(connection, selection, pair)
    if not (pairs := [e for e in read_pairs(connection, volcano.id) if name in (None, e.name)]):
        raise InputError(NO_DVV)
    return pairs


def one_pair(connection: Connection, selection: Selection, pair: str | None) -> Pair:
    """Return the pair named, or the only one."""
    pairs = [each for each in chosen_pairs(connection, selection, pair) if each.name != NETWORK]
    if len(pairs) != 1:
        raise InputError("The matrix is of one pair: name it with --pair.")
    return pairs[0]


def as_stored(listing: Listing[Row], say: Say) -> Listing[Row]:
    """Return a listing of stored values, which says so if they are out of date."""

    def pages(connection: Connection, selection: Selection) -> Callable[[Window], Page[Row]]:
        if any(_is_stale(connection, each) for each in selection.volcanoes):
            say("These values were measured with other settings: run `pillan jobs`.")
        return listing.pages(connection, selection)

    return Listing(listing.row_type, pages)


def _trial(
    connection: Connection, volcano: Volcano, span: Span, pair: str | None, say: Say
) -> dict[str, list[Value]] | None:
    """Measure anew if the settings have changed, and say why any values are missing."""
    values = None
    problems = {each.name: each.basis.problem for each in read_pairs(connection, volcano.id)}
    if _is_stale(connection, volcano):
        from pillan.dvv.trial import trial_values  # it loads the signal processing

        say("Measured with the present settings. `pillan jobs` stores these values.")
        every, problems = trial_values(connection, volcano)
        values = {
            name: [each for each in own if span.start_ns <= each.day_ns < span.end_ns]
            for name, own in every.items()
            if pair in (None, name)
        }
    for sentence in problem_sentences(problems):
        say(sentence)
    return values


def _is_stale(connection: Connection, volcano: Volcano) -> bool:
    pairs, settings = read_pairs(connection, volcano.id), volcano.settings.dvv
    return any(each.settings != settings.shaping(each.name) for each in pairs)
