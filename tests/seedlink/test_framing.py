from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pillan.formats.miniseed import decode_text
from pillan.model.errors import InputError
from pillan.seedlink.framing import take_v3_frame, take_v4_frame
from pillan.seedlink.info import parse_json_listing, parse_xml_listing
from pillan.seedlink.link import LinkError
from tests.formats.records import pack
from tests.seedlink.parts import noise, v3_stream
from tests.support.needs import shared

RUN = noise("XX.ONE..HHZ", 30)
RECORDS = [pack(RUN, *form)[0] for form in ((128, 2), (256, 2), (512, 2), (4096, 2), (700, 3))]


def frames(take, stream, size):
    buffer, found = bytearray(), []
    for at in range(0, len(stream), size):
        buffer += stream[at : at + size]
        while frame := take(buffer):
            found.append(frame)
    return found


@given(st.lists(st.sampled_from(RECORDS), max_size=6), st.integers(7, 3000))
def test_records_of_mixed_lengths_come_out_whole_however_the_bytes_were_cut(records, size):
    assert [frame.payload for frame in frames(take_v3_frame, v3_stream(records), size)] == records


@given(st.integers(0, 70), st.binary(max_size=4), st.integers(0, 4), st.integers(50, 3000))
def test_damage_to_one_packet_spares_the_others(at, inserted, removed, size):
    good = v3_stream([RECORDS[2]])
    damaged = good[:at] + inserted + good[at + removed :]
    got = [frame.payload for frame in frames(take_v3_frame, good + damaged + 2 * good, size)]
    assert [got[0], *got[-2:]] == 3 * [RECORDS[2]]


@given(st.sampled_from([b"", b"SE3D", b"SL000001", b"SL000001MS\3"]), st.binary(max_size=200))
@pytest.mark.parametrize("take", [take_v3_frame, take_v4_frame])
def test_any_bytes_give_a_part_of_themselves_or_a_link_error(take, front, rest):
    with suppress(LinkError):
        assert all(frame.payload in front + rest for frame in frames(take, front + rest, 50))


@pytest.mark.parametrize(
    ("server", "kind", "size"), [("geofon", "end", 368), ("iris", "part", 456)]
)
def test_real_servers_info_packets_are_framed_and_read(server, kind, size):
    (frame,) = frames(
        take_v3_frame, shared(f"formats/seedlink/info_packet_{server}.slink").read_bytes(), 520
    )
    assert (frame.kind, len(decode_text(frame.payload))) == (f"info {kind}", size)


def test_a_listing_keeps_seed_codes_of_data_streams_whatever_its_encoding():
    xml = """<seedlink><station name="LAV" network="TC" description="Volcán">
        <stream location="--" seedname="HHZ" type="D"/><stream location="" seedname="LOG" type="L"/>
        </station><station name="../x" network="TC"/></seedlink>"""
    assert parse_xml_listing(xml.encode("latin-1") + b"\0\0") == (["TC.LAV"], ["TC.LAV..HHZ"])


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        (parse_xml_listing, b"<seedlink"),
        (parse_xml_listing, b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'),
        (parse_json_listing, b'{"station": [{"id": 7}]}'),
        (parse_json_listing, b"[]"),
    ],
)
def test_a_broken_listing_is_refused(parse, text):
    with pytest.raises(InputError, match="INFO answer"):
        parse(text)
