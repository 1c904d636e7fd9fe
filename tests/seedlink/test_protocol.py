from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.model.channel import Station
from pillan.model.errors import InputError
from pillan.seedlink.protocol import (
    Selector,
    Transfer,
    data_header,
    parse_command,
    selector_for,
    split_commands,
)

VERBS = st.sampled_from(["HELLO", "INFO", "STATION", "SELECT", "DATA", "FETCH", "TIME", "END"])
WORDS = st.text("019AFXHZ,.?*!-", max_size=20).map(str.encode) | st.binary(max_size=8)
LOCATIONS = st.sampled_from(["", "0", "00", "01"])
CODES = st.text("HZ", min_size=3, max_size=3)
MOMENTS = st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001


@given(VERBS, st.lists(WORDS, max_size=3))
def test_a_line_is_understood_alike_in_any_case_and_spacing_or_is_refused(verb, words):
    def meaning(line):
        with suppress(InputError):
            return parse_command(line)

    words = [verb.encode(), *words]
    assert meaning(b" ".join(words)) == meaning(b" " + b"  ".join(words).lower() + b" ")


@given(MOMENTS, st.booleans(), st.integers(0, 2**32), st.sampled_from(["%X", "%06x", "0x%x"]))
def test_numbers_and_times_read_back_however_they_are_written(moment, is_padded, number, form):
    time = ",".join(f"{part:02}" if is_padded else str(part) for part in moment.timetuple()[:6])
    time_ns = round(moment.replace(microsecond=0).timestamp()) * 10**9
    assert parse_command(f"DATA {form % number} {time}".encode()) == Transfer(
        number % 2**24, time_ns
    )
    assert parse_command(f"TIME {time} {time}".encode()) == Transfer(None, time_ns, time_ns)


@pytest.mark.parametrize(
    "line",
    [
        "TIME",
        "TIME 2020,2,30,0,0,0",
        "TIME 2021,1,1,0,0,0 2020,1,1,0,0,0",
        "DATA -1",
        "STATION [A]",
    ],
)
def test_nonsense_is_refused(line):
    with pytest.raises(InputError):
        parse_command(line.encode())


@given(
    st.lists(st.tuples(VERBS, st.sampled_from(["\r", "\r\n", "\n"]))),
    st.integers(1, 20),
)
def test_commands_do_not_depend_on_how_the_bytes_were_cut(commands, size):
    sent = "".join(verb + ending for verb, ending in commands).encode()
    lines, rest = [], b""
    for at in range(0, len(sent), size):
        more, rest = split_commands(rest + sent[at : at + size])
        lines += more
    assert (lines, rest) == ([verb.encode() for verb, _ in commands], b"")


@given(
    st.sampled_from(["", "--", "??", "00", "0?"]),
    st.text("HZ?", min_size=3, max_size=3),
    st.sampled_from(["", ".D", ".?", ".L"]),
    LOCATIONS,
    CODES,
)
def test_a_selector_matches_letter_by_letter(wanted_location, wanted_code, kind, location, code):
    selector = Selector.parse(wanted_location + wanted_code + kind)
    pairs = zip((wanted_location or "??") + wanted_code, location.ljust(2, "-") + code, strict=True)
    fits = kind != ".L" and all(wanted in ("?", letter) for wanted, letter in pairs)
    assert selector.matches(f"XX.ONE.{location}.{code}") == fits


@given(st.sampled_from(["", ".", "*.", "00.", "0?.", "0."]), st.text("HZ?*", max_size=5))
def test_a_stations_pattern_becomes_a_selector_that_takes_no_less(location, code):
    station = Station("XX.ONE", channels=(location + code,))
    selector = Selector.parse(selector_for(location + code))
    for place in ("", "0", "00", "01"):
        for letters in ("HHH", "HHZ", "HZH", "HZZ", "ZHH", "ZHZ", "ZZH", "ZZZ"):
            channel = f"XX.ONE.{place}.{letters}"
            assert selector.matches(channel) or not station.takes(channel)


def test_sequence_numbers_wrap_at_24_bits():
    assert [data_header(2**24 + step) for step in (-1, 10)] == [b"SLFFFFFF", b"SL00000A"]
