import numpy as np
import pytest

from pillan.pipeline.channel_substitution import ChannelSubstitution

OLD, NEW, STRONG_MOTION = "XX.PIC..EHZ", "XX.PIC.00.HHZ", "XX.PIC..HNZ"


def filled(rows, step):
    substitutes, parts = ChannelSubstitution(wait_count=3), []
    for start in range(0, 20, step):
        stop = min(start + step, 20)
        block = {key: row[start:stop] for key, row in rows.items()}
        block = {key: row for key, row in block.items() if not np.isnan(row).all()}
        parts += list(
            substitutes.fill(block, [OLD], start, stop).get(OLD, [np.nan] * (stop - start))
        )
    return "".join("." if np.isnan(each) else str(int(each)) for each in parts)


def row(text):
    return np.array([np.nan if each == "." else float(each) for each in text])


@pytest.mark.parametrize("step", [1, 3, 7, 20])
def test_a_stand_in_fills_long_absences_only_and_never_touches_the_own_samples(step):
    rows = {OLD: row("111..11.........1111"), NEW: row("2" * 20), STRONG_MOTION: row("3" * 20)}
    assert filled(rows, step) == ".11..11...222222.111"


def test_an_accelerometer_does_not_stand_in_for_a_seismometer():
    assert filled({STRONG_MOTION: row("3" * 20)}, 20) == "." * 20
