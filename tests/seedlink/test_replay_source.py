from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.formats.miniseed import decode, encode
from pillan.model.errors import InputError
from pillan.model.spans import Span
from pillan.model.time import SECOND_NS
from pillan.seedlink.packer import Packer
from pillan.seedlink.replay_source import FileReplaySource
from tests.seedlink.parts import START_NS, MemoryTape, assert_same_samples, noise


def played(tape):
    packer = Packer(tape)
    packets = packer.until(tape.end_ns + SECOND_NS)
    assert packer.exhausted
    return packets


@settings(max_examples=40)
@given(
    st.sampled_from([1.0, 20.0, 40.0, 62.5, 100.0, 1000.0]),
    st.lists(st.tuples(st.integers(0, 15_000), st.integers(1, 25)), min_size=1, max_size=3),
)
def test_packets_hold_every_sample_once_across_gaps_in_the_order_of_their_ends(rate_hz, pieces):
    runs, end_ns = [noise("YY.TWO..EHZ", 12)], START_NS
    for gap_ms, seconds in pieces:
        runs.append(noise("XX.ONE..HHZ", seconds, end_ns + gap_ms * 10**6, rate_hz))
        end_ns = runs[-1].end_ns
    packets = played(MemoryTape(runs))
    assert_same_samples([decode(packet.record) for packet in packets], runs)
    assert packets == sorted(packets)


def test_files_that_overlap_give_each_sample_once(tmp_path):
    run = noise("XX.ONE..HHZ", 1500)  # several parts of a file
    files = [tmp_path / name for name in "abc"]
    for path, (first, stop) in zip(files, [(90_000, 150_000), (0, 120_001), (5, 900)], strict=True):
        path.write_bytes(b"".join(encode(run.part(first, stop))))
    tape = FileReplaySource(files, pytest.fail)
    assert (tape.start_ns, tape.end_ns) == (run.start_ns, run.end_ns)
    assert_same_samples([decode(packet.record) for packet in played(tape)], [run])


def test_a_sample_halfway_between_two_spans_goes_to_one_of_them(tmp_path):
    runs = [
        noise("XX.ONE..HHZ", 45),
        replace(noise("XX.ONE..HHE", 45), start_ns=START_NS + 5 * 10**6),
    ]
    (tmp_path / "a").write_bytes(b"".join(record for run in runs for record in encode(run)))
    tape = FileReplaySource([tmp_path / "a"], pytest.fail)
    edges = range(tape.start_ns, tape.end_ns + 10**9, 1_010_000_000)
    spans = map(Span, edges, edges[1:])
    assert_same_samples([segment for span in spans for segment in tape.segments(span)], runs)


def test_a_tape_needs_a_waveform():
    with pytest.raises(InputError, match="None of the files holds a waveform"):
        FileReplaySource([], pytest.fail)
