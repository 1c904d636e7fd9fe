"""Cuts the bytes that a server streams into packets, taking from the front of a buffer."""

import re
from typing import Literal, NamedTuple

from seedlink_client.protocol import HEADSIZE_V4, SeedLinkError, parse_header_v4

from pillan.formats.miniseed import stated_length
from pillan.seedlink.link import LinkError, printable, reason_in
from pillan.seedlink.protocol import END, INFO_MORE

MAX_V3_RECORD_BYTES = 2**16

_MAX_ERROR_BYTES = 512
_V3_HEADER_BYTES = 8
_V3_HEADER = rb"SL(?:[0-9A-Fa-f]{6}|INFO..)"
_V3_FRONT = re.compile(_V3_HEADER)
_V3_PACKET_START = re.compile(_V3_HEADER + rb"(?:[0-9 \0]{6}[DRQM]|MS\x03)")


class Frame(NamedTuple):
    kind: Literal["record", "info part", "info end", "other"]
    payload: bytes
    number: int = 0


def take_v3_frame(buffer: bytearray) -> Frame | None:
    """Return the first packet, or None until more bytes have come.

    A v3 header holds no length, so a record ends where it says, or where the next packet starts
    if that is sooner. Giving up at damage would be for good: resuming brings the same bytes.
    """
    if _is_ending(buffer):
        return None
    if not _V3_FRONT.match(buffer) and (first := _V3_PACKET_START.search(buffer)):
        del buffer[: first.start()]
    end = None
    if _V3_FRONT.match(buffer):
        following = _V3_PACKET_START.search(buffer, _V3_HEADER_BYTES)
        end = following.start() if following else None
        room = bytes(buffer[_V3_HEADER_BYTES:end])
        length = stated_length(room)
        if length is not None and length <= len(room):
            end = _V3_HEADER_BYTES + length
    if end is None:
        if len(buffer) > MAX_V3_RECORD_BYTES + 2 * _V3_HEADER_BYTES + len(b"000000D"):
            raise LinkError(
                f"it sends garbage, or records past the limit of {MAX_V3_RECORD_BYTES} bytes"
            )
        return None
    header, payload = buffer[:_V3_HEADER_BYTES], bytes(buffer[_V3_HEADER_BYTES:end])
    del buffer[:end]
    if not header.startswith(b"SLINFO"):
        return Frame("record", payload, int(header[2:], 16))
    return Frame("info part" if header == INFO_MORE else "info end", payload)


def take_v4_frame(buffer: bytearray) -> Frame | None:
    """Return the first packet, or None until more bytes have come."""
    if _is_ending(buffer) or len(buffer) < HEADSIZE_V4:
        return None
    try:
        header = parse_header_v4(bytes(buffer[:HEADSIZE_V4]))
    except (SeedLinkError, UnicodeDecodeError) as error:
        raise LinkError(f"it sends a packet that cannot be read ({error})") from None
    start = HEADSIZE_V4 + header.station_id_length
    end = start + header.payload_length
    if len(buffer) < end:
        return None
    payload = bytes(buffer[start:end])
    del buffer[:end]
    if header.payload_format in ("2", "3"):
        return Frame("record", payload, header.seqnum)
    is_info = header.payload_format == "J" and header.payload_subformat in ("I", "E")
    return Frame("info end" if is_info else "other", payload)


def _is_ending(buffer: bytearray) -> bool:
    """Raise LinkError at END or ERROR. True means that the rest of an ERROR is yet to come."""
    if buffer.startswith(END):
        raise LinkError("the server ended the stream")
    if not buffer.startswith(b"ERROR"):
        return False
    line, line_end, _ = buffer.partition(b"\r\n")
    if not line_end and len(buffer) < _MAX_ERROR_BYTES:
        return True
    reason = reason_in(printable(line))
    raise LinkError("the server refuses to stream" + (f" ({reason})" if reason else ""))
