"""The parsers under test. Each takes any bytes, and may fail only with its own clear error."""

import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from pillan.formats.catalogue import hypodd, nordic
from pillan.formats.catalogue.reader import read_catalogue
from pillan.formats.counts import read_counts
from pillan.formats.episodes import read_episodes
from pillan.formats.miniseed import as_standard_records, decode, read_header
from pillan.formats.stations import read_stations
from pillan.formats.table import ReadOptions
from pillan.formats.unrest import read_unrest
from pillan.formats.weather.reader import read_weather
from pillan.model.errors import InputError
from pillan.model.time import format_time
from pillan.seedlink.framing import take_v3_frame, take_v4_frame
from pillan.seedlink.info import parse_json_listing, parse_xml_listing
from pillan.seedlink.link import LinkError
from pillan.seedlink.protocol import Select, Transfer, parse_command, split_commands

_OPTIONS = (ReadOptions(), ReadOptions("America/Santiago", day_first=True, units="metric"))


@contextmanager
def _as_file(content):
    with tempfile.NamedTemporaryFile() as file:
        file.write(content)
        file.flush()
        yield Path(file.name)


def _check_events(events):
    for event in events:
        for time_ns in (event.time_ns, *(pick.time_ns for pick in event.picks)):
            assert abs(time_ns) < 2**63, "the database holds no such time"
            format_time(time_ns)
        assert event.latitude is None or abs(event.latitude) <= 90


def catalogue_table(content):
    with _as_file(content) as path, suppress(InputError):
        _check_events(read_catalogue([path], _OPTIONS[len(content) % 2]).records)


def weather_table(content):
    with _as_file(content) as path, suppress(InputError):
        read_weather([path], _OPTIONS[len(content) % 2])


def other_tables(content):
    with _as_file(content) as path:
        with suppress(InputError):
            read_stations(path)
        with suppress(InputError):
            read_episodes([path], ReadOptions())
        with suppress(InputError):
            read_unrest([path], ReadOptions(skip_bad=True))
        with suppress(InputError):
            read_counts([path], _OPTIONS[len(content) % 2], 2**62, absent_is_zero=True)


def nordic_file(content):
    with _as_file(content) as path, suppress(InputError):
        _check_events(nordic.read_nordic(path))


def hypodd_file(content):
    with _as_file(content) as path:
        for read in (hypodd.read_phases, hypodd.read_event_list):
            with suppress(InputError):
                _check_events(read(path))


def seedlink_commands(received):
    with suppress(InputError):
        for line in split_commands(received)[0]:
            with suppress(InputError):
                match parse_command(line):
                    case Select(selector) if selector:
                        selector.matches("XX.ONE.00.HHZ")
                    case Transfer(sequence=int(number)):
                        assert 0 <= number < 2**24


def seedlink_framing(received):
    """Feed it in pieces, and hand each payload on as the client does."""
    for take in (take_v3_frame, take_v4_frame):
        buffer = bytearray()
        with suppress(LinkError):
            for at in range(0, len(received), 300):
                buffer += received[at : at + 300]
                while (size := len(buffer)) and (frame := take(buffer)):
                    assert len(buffer) < size, "the client would spin"
                    _hand_on(frame.payload)


def with_checksum(record):
    """Mend a version 3 record's CRC-32C, or hardly any mutation would get past it."""
    checksum = 0xFFFFFFFF
    for byte in record[:28] + bytes(4) + record[32:]:
        checksum ^= byte
        for _ in range(8):
            checksum = (checksum >> 1) ^ (0x82F63B78 * (checksum & 1))
    return record[:28] + (checksum ^ 0xFFFFFFFF).to_bytes(4, "little") + record[32:]


def miniseed_record(record):
    _hand_on(with_checksum(record) if record.startswith(b"MS\x03") else record)


def _hand_on(payload):
    for parse in (parse_json_listing, parse_xml_listing, decode):
        with suppress(InputError):
            parse(payload)
    if header := read_header(payload):
        assert -(2**63) < header.start_ns <= header.end_ns < 2**63
        as_standard_records(payload)


TARGETS = {
    "catalogue-table": catalogue_table,
    "weather-table": weather_table,
    "other-tables": other_tables,
    "nordic": nordic_file,
    "hypodd": hypodd_file,
    "seedlink-commands": seedlink_commands,
    "seedlink-framing": seedlink_framing,
    "miniseed-record": miniseed_record,
}
