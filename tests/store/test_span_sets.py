from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.model.spans import Span
from pillan.model.time import SECOND_NS
from pillan.store import tables
from pillan.store.database import Database
from pillan.store.span_sets import SpanSet

EDITS = st.lists(st.tuples(st.booleans(), st.integers(0, 40), st.integers(1, 12)), max_size=12)


@settings(max_examples=25)
@given(edits=EDITS)
def test_a_span_set_behaves_as_a_set_of_seconds(database_url, edits):
    with Database(database_url, ["a"]) as database, database.write("a") as connection:
        connection.execute(tables.jobs_due.delete())
        stored, other = (SpanSet(connection, tables.jobs_due, volcano="a", job=job) for job in "xy")
        other.add([Span(0, 60 * SECOND_NS)])
        seconds = set()
        for adds, start_s, length_s in edits:
            span = Span(start_s * SECOND_NS, (start_s + length_s) * SECOND_NS)
            if adds:
                stored.add([span])
                seconds |= set(range(start_s, start_s + length_s))
            else:
                stored.remove(span)
                seconds -= set(range(start_s, start_s + length_s))
        held = [range(start // SECOND_NS, end // SECOND_NS) for start, end in stored.within()]
        assert [second for each in held for second in each] == sorted(seconds)
        assert len(held) == sum(second - 1 not in seconds for second in seconds)
        assert other.within() == [Span(0, 60 * SECOND_NS)]
