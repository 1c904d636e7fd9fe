"""The answers to INFO: written by the server, and read by the client."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from pillan.formats.miniseed import encode_text
from pillan.formats.xml_limits import CHUNK_BYTES, BoundedParser
from pillan.model.channel import channel_id, station_of
from pillan.model.errors import InputError
from pillan.model.nesting import read_json
from pillan.model.spans import Span
from pillan.model.time import to_datetime
from pillan.model.version import __version__
from pillan.seedlink.protocol import INFO_LAST, INFO_MORE, SEQUENCE_MODULUS

SOFTWARE = f"SeedLink v3.1 (pillan {__version__})"
ORGANISATION = "pillan replay"

_LEVELS = ("ID", "CAPABILITIES", "STATIONS", "STREAMS")
_CAPABILITIES = (
    "dialup",
    "multistation",
    "window-extraction",
    *(f"info:{level.lower()}" for level in _LEVELS),
)


def info_reply(level: str, started_ns: int, spans: Mapping[str, Span], numbers: range) -> bytes:
    """Return the packets that describe a ring of `numbers`, whose channels cover `spans`."""
    root = ElementTree.Element(
        "seedlink", software=SOFTWARE, organization=ORGANISATION, started=_stamp(started_ns)
    )
    if level == "CAPABILITIES":
        for name in _CAPABILITIES:
            ElementTree.SubElement(root, "capability", name=name)
    elif level in ("STATIONS", "STREAMS"):
        for station, channels in groupby(sorted(spans), station_of):
            element = _add_station(root, station, numbers)
            for channel in channels if level == "STREAMS" else ():
                _add_stream(element, channel, spans[channel])
    text = b'<?xml version="1.0"?>' + ElementTree.tostring(root)
    # The channel code ERR is how v3 refuses a level.
    source = "SL.INFO..INF" if level in _LEVELS else "SL.INFO..ERR"
    *earlier, last = encode_text(source, started_ns, text)
    return b"".join(INFO_MORE + record for record in earlier) + INFO_LAST + last


def _add_station(root: ElementTree.Element, station: str, numbers: range) -> ElementTree.Element:
    network, name = station.split(".")
    return ElementTree.SubElement(
        root,
        "station",
        name=name,
        network=network,
        description=station,
        begin_seq=f"{numbers.start % SEQUENCE_MODULUS:06X}",
        end_seq=f"{max(numbers.start, numbers.stop - 1) % SEQUENCE_MODULUS:06X}",
    )


def _add_stream(station: ElementTree.Element, channel: str, span: Span) -> None:
    _, location, code = channel.rsplit(".", 2)
    ElementTree.SubElement(
        station,
        "stream",
        location=location,
        seedname=code,
        type="D",
        begin_time=_stamp(span.start_ns),
        end_time=_stamp(span.end_ns),
    )


def _stamp(time_ns: int) -> str:
    return to_datetime(time_ns).strftime("%Y/%m/%d %H:%M:%S.%f")[:-2]


class ServerStreams(NamedTuple):
    """What a server offers, sorted."""

    stations: list[str]
    channels: list[str]


def parse_xml_listing(xml: bytes) -> ServerStreams:
    """Read a v3 server's INFO answer.

    Entries whose codes are not SEED codes are left out. Raises InputError for broken XML.
    """
    stations: set[str] = set()
    channels: set[str] = set()
    network = station = ""

    def on_element(tag: str, fields: dict[str, str]) -> None:
        nonlocal network, station
        bounded.start(tag, fields)
        with suppress(InputError):
            if tag == "station":
                network, station = fields.get("network", ""), fields.get("name", "")
                stations.add(station_of(channel_id(network, station, "", "")))
            elif tag == "stream" and fields.get("type", "D") == "D" and fields.get("seedname"):
                location = fields.get("location", "")
                channels.add(channel_id(network, station, location, fields["seedname"]))

    def on_doctype(*_: object) -> None:
        raise InputError("it declares entities")

    # Descriptions come in any encoding, and only the ASCII codes matter.
    bounded, xml = BoundedParser((), "ISO-8859-1"), xml.strip(b"\0 \r\n")
    bounded.parser.StartElementHandler = on_element
    bounded.parser.StartDoctypeDeclHandler = on_doctype
    try:
        for at in range(0, len(xml), CHUNK_BYTES):
            bounded.feed(xml[at : at + CHUNK_BYTES])
        bounded.feed(b"", is_last=True)
    except InputError as error:
        raise InputError(f"its INFO answer is refused, as {error}") from None
    except expat.ExpatError:
        raise InputError("its INFO answer is not XML") from None
    return ServerStreams(sorted(stations), sorted(channels))


def parse_json_listing(text: bytes) -> ServerStreams:
    """Read a v4 server's INFO answer, as `parse_xml_listing` does a v3 one."""
    stations: set[str] = set()
    channels: set[str] = set()
    try:
        for entry in read_json(text.decode("latin-1")).get("station", ()):
            network, _, station = entry["id"].partition("_")
            with suppress(InputError):
                stations.add(station_of(channel_id(network, station, "", "")))
            for stream in entry.get("stream", ()):
                location, _, code = stream["id"].partition("_")
                if stream.get("subformat", "D") == "D":
                    with suppress(InputError):
                        channels.add(channel_id(network, station, location, code.replace("_", "")))
    except InputError as error:
        raise InputError(f"its INFO answer is refused, as {error}") from None
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError("its INFO answer is not a list of stations") from None
    return ServerStreams(sorted(stations), sorted(channels))
