"""Every published miniSEED file, against the values in the README beside it."""

import json
from itertools import pairwise

import numpy as np
import pytest

from pillan.formats.waveforms import find_waveform_files, read_segments
from pillan.model.spans import Span
from pillan.model.time import DAY_NS
from pillan.store.archive import Archive
from tests.support.needs import shared

INTEGERS, FLOATS = [0, 6, 10], [0, 6.109208, 10.246826]
SIGNAL = (["XX.TEST..BHZ"], 40, "2012-05-12T00:00:00")
COUNTING = (["XX.TEST..BHE"], 1, "2004-12-15T00:00:00", 50, list(range(1, 51)), 50)
CHILE = "2010-02-27T06:50:00.069539"
# Channels, rate, start, samples, the first of them and the last. None is not stated.
PUBLISHED = {
    "reference-testdata-steim1.mseed2": (*SIGNAL, 500, INTEGERS, None),
    "reference-testdata-steim1-LE.mseed2": (*SIGNAL, 500, INTEGERS, None),
    "reference-testdata-int32.mseed2": (*SIGNAL, 500, INTEGERS, None),
    "reference-testdata-float32.mseed2": (*SIGNAL, 500, FLOATS, None),
    "reference-testdata-float64.mseed2": (*SIGNAL, 500, FLOATS, None),
    "reference-testdata-steim2.mseed2": (*SIGNAL, 499, INTEGERS, -556206270),
    "reference-testdata-steim2-LE.mseed2": (*SIGNAL, 499, INTEGERS, -556206270),
    "reference-testdata-int16.mseed2": (*SIGNAL, 220, INTEGERS, -11101),
    "testdata-3channel-signal.mseed2": (
        *([f"IU.COLA.00.LH{each}" for each in "12Z"], 1, CHILE),
        *(12600, [], None),
    ),
    "testdata-oneseries-mixedlengths-mixedorder.mseed2": (
        *(["XX.TEST.00.LHZ"], 1, CHILE),
        *(3952, [-231946], -146622),
    ),
    "testdata-unapplied-timecorrection.mseed2": (
        *(["XX.TEST.00.BHZ"], None, "2003-05-29T02:13:23.0434"),
        *(5980, [], None),
    ),
    "steim2.mseed": (["NL.HGN.00.BHZ"], 40, "2003-05-29T02:13:22.0434", 5980, [2787], 2863),
    "int32_Steim1_bigEndian.mseed": COUNTING,
    "int32_Steim2_littleEndian.mseed": COUNTING,
    "gaps.mseed": (["BW.BGLD..EHE"], 200, "2007-12-31T23:59:59.915", 52728, [], None),
}
NO_WAVEFORM = {
    "reference-testdata-text.mseed2",
    "rt130_sr0_cropped.mseed",
    "reference-text.mseed3",
    "reference-detectiononly.mseed3",
    "info_packet_geofon.slink",
    "info_packet_iris.slink",
}


def ns(text):
    return int(np.datetime64(text.removesuffix("Z"), "ns").astype(int))


def in_order(segments):
    return sorted(segments, key=lambda each: (each.channel, each.start_ns))


def samples_of(segments):
    return np.concatenate([each.samples for each in in_order(segments)])


def test_every_file_is_read_or_skipped_as_text():
    found = find_waveform_files([shared("formats")])
    as_text = {path.name for path, reason in found.skipped if "only log or empty" in reason}
    others = {path.suffix for path, _ in found.skipped if path.name not in as_text}
    assert (as_text, others) == (NO_WAVEFORM, {".json", ".md", ".xsd"})
    assert {path.name for path in found.files if path.suffix != ".mseed3"} == set(PUBLISHED)
    assert sum(path.suffix == ".mseed3" for path in found.files) == 9


@pytest.mark.parametrize("name", PUBLISHED)
def test_miniseed_2(name):
    channels, rate_hz, start, count, first, last = PUBLISHED[name]
    segments = in_order(read_segments(shared("formats/miniseed2") / name, pytest.fail))
    samples = samples_of(segments)
    assert sorted({each.channel for each in segments}) == channels
    assert (segments[0].start_ns, len(samples)) == (ns(start), count)
    assert rate_hz in (None, segments[0].rate_hz)
    np.testing.assert_allclose(samples[: len(first)], first, rtol=0, atol=1e-6)
    assert last in (None, samples[-1])
    pairs = [(a, b) for a, b in pairwise(segments) if a.channel == b.channel]
    gaps_s = [round((b.start_ns - a.end_ns) / 1e9, 2) for a, b in pairs]
    assert list(filter(None, gaps_s)) == ([2.06, 2.06, 4.12] if name == "gaps.mseed" else [])


def test_miniseed_3():
    for path in find_waveform_files([shared("formats/miniseed3")]).files:
        (published,) = json.loads(path.with_suffix(".json").read_text())
        (segment,) = read_segments(path, pytest.fail)
        network, station, location, *code = published["SID"].removeprefix("FDSN:").split("_")
        assert segment.channel == f"{network}.{station}.{location}.{''.join(code)}"
        assert segment.start_ns == ns(published["StartTime"])
        assert segment.rate_hz == published["SampleRate"]
        assert (
            segment.samples.tolist() == np.array(published["Data"], segment.samples.dtype).tolist()
        )


def test_process_archives_their_samples(pillan):
    """Of the files that hold one signal in several encodings, one is taken."""
    names = ["*/reference-sinusoid-steim2.mseed3", "*/*float64.mseed2", "*/testdata-*", "*/gaps*"]
    paths = [path for name in names for path in shared("formats").glob(name)]
    assert len(paths) == 6
    pillan.set(matching__enabled=False)("init", "--name", "Test")
    pillan("process", *paths)
    archive = Archive(pillan.project.settings.archive.path)
    for path in paths:
        segments = list(read_segments(path, pytest.fail))
        span = Span(segments[0].start_ns - DAY_NS, segments[0].end_ns + DAY_NS)
        kept = [each for name in archive.channels(span) for each in archive.read(name, span)]
        own = [each for each in kept if each.channel in {one.channel for one in segments}]
        np.testing.assert_array_equal(samples_of(own), samples_of(segments), err_msg=path.name)
