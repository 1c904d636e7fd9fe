"""Stacks and templates as bytes: one line of JSON, then rows of little-endian float32."""

import json
from typing import Any

import numpy as np

from pillan.model.arrays import Singles
from pillan.model.detection import Template
from pillan.model.waveforms import Waveforms


def pack_waveforms(waveforms: Waveforms) -> bytes:
    header = {"rate_hz": waveforms.rate_hz, "onsets": waveforms.onsets}
    return _pack(waveforms.channels, waveforms.samples, header)


def unpack_waveforms(blob: bytes) -> Waveforms:
    channels, rows, header = _unpack(blob)
    return Waveforms(channels, rows, header["rate_hz"], header["onsets"])


def pack_template(template: Template) -> bytes:
    header = {"offsets": template.offsets, "lead_ns": template.lead_ns}
    return _pack(template.channels, template.waveforms, header)


def unpack_template(template_id: int, blob: bytes) -> Template:
    channels, rows, header = _unpack(blob)
    return Template(template_id, channels, rows, tuple(header["offsets"]), header["lead_ns"])


def _pack(channels: tuple[str, ...], rows: Singles, header: dict[str, Any]) -> bytes:
    line = json.dumps({"channels": channels, **header})
    return line.encode() + b"\n" + rows.astype("<f4").tobytes()


def _unpack(blob: bytes) -> tuple[tuple[str, ...], Singles, dict[str, Any]]:
    line, _, samples = blob.partition(b"\n")
    header = json.loads(line)
    rows = np.frombuffer(samples, "<f4").astype(np.float32).reshape(len(header["channels"]), -1)
    return tuple(header["channels"]), rows, header
