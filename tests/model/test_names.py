"""Channel ids, server addresses and the pieces of sentences."""

import pytest

from pillan.model.address import Address
from pillan.model.channel import Station, channel_id, is_seismic, station_of
from pillan.model.errors import InputError
from pillan.model.time import to_ns
from pillan.model.wording import counted, duration, listed


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (("uw", "sep ", "--", "ehz"), "UW.SEP..EHZ"),
        (("", "A", "  ", "Z"), ".A..XXZ"),
        (("IU", "ANMO", "00", "BH1"), "IU.ANMO.00.BH1"),
    ],
)
def test_channel_ids_are_tidied(codes, expected):
    assert channel_id(*codes) == expected


@pytest.mark.parametrize("station", ["", "TOOLONG", "../A", "A.B", "A\nB", "Ñ", "A*"])
def test_a_code_that_could_not_be_a_folder_is_refused(station):
    with pytest.raises(InputError, match="not a SEED channel id"):
        channel_id("XX", station, "", "HHZ")


def test_station_and_kind_of_a_channel():
    assert (station_of("UW.SEP.01.EHZ"), station_of(".A..XXZ")) == ("UW.SEP", ".A")
    codes = ["HHZ", "ELZ", "HNE", "DPZ", "XXZ", "BDF", "LOG", "VEC"]
    assert [is_seismic(f"XX.A..{code}") for code in codes] == [True] * 5 + [False] * 3


@pytest.mark.parametrize(
    ("station", "expected"),
    [
        (Station("XX.A"), [0, 1, 2]),
        (Station("*.A", channels=("HHZ",)), [0, 1, 3]),
        (Station("XX.A", channels=("00.HH?", "B*")), [1, 2]),
        (Station("XX.A", channels=(".HHZ",)), [0]),
    ],
)
def test_a_station_takes_its_channels(station, expected):
    channels = ["XX.A..HHZ", "XX.A.00.HHZ", "XX.A..BHN", "YY.A..HHZ", "XX.AA..HHZ"]
    assert [i for i, channel in enumerate(channels) if station.takes(channel)] == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (" localhost ", ("localhost", 18000)),
        ("127.0.0.1:65535", ("127.0.0.1", 65535)),
        ("[::1]:7", ("::1", 7)),
        ("feed-1.invalid.", ("feed-1.invalid.", 18000)),
    ],
)
def test_addresses_are_read_and_written(text, expected):
    assert Address.parse(text) == Address.parse(str(Address(*expected))) == expected


@pytest.mark.parametrize(
    "text", ["", ":1", "a:0", "a:65536", "a:b", "::1", "a b", "tcp://a", "127.0..1", "a" * 64]
)
def test_what_is_no_address_is_refused(text):
    with pytest.raises(InputError, match="write HOST:PORT"):
        Address.parse(text)


def test_counts_and_lists():
    assert [counted(n, "event") for n in (0, 1, 1200)] == ["0 events", "1 event", "1,200 events"]
    assert counted(2, "family", "families") == "2 families"
    assert [listed("ABCDEFGH"[:count]) for count in (0, 1, 2, 7, 8)] == [
        "",
        "A",
        "A and B",
        "A, B, C, D, E, F and G",
        "A, B, C, D, E, F and 2 more",
    ]


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [(0, "0 s"), (100, "100 s"), (120, "2 min"), (9000, "2.5 h"), (86_400_000, "1,000 days")],
)
def test_durations(seconds, expected):
    assert duration(to_ns(seconds)) == expected
