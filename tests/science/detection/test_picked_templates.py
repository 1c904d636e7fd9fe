import numpy as np

from pillan.model.catalogue import Pick
from pillan.science.detection.picked_templates import PickRules, cut_at_picks
from tests.support.matching import GRID, START

RULES = PickRules(length_s=4, min_snr=2, min_stations=1)


def pick(station, phase, column, **more):
    return Pick(station, phase, GRID.time_ns(START + column), **more)


def tone(*levels):
    """Each level is a column, and the amplitude from there on."""
    amplitude = np.ones(1000)
    for column, level in levels:
        amplitude[column:] = level
    return amplitude * np.sin(np.arange(1000) * np.pi / 2.5)


def test_p_is_cut_on_verticals_and_s_on_horizontals():
    block = {name: tone((300, 9)) for name in ("XX.A..HHZ", "XX.A..HHN", "XX.B..HHZ", "XX.B..HH1")}
    picks = [pick("A", "P", 310), pick("A", "P", 250, weight=0), pick("XX.A", "S", 400)]
    template, time_ns = cut_at_picks(block, GRID, START, [*picks, pick("XXB", "S", 450)], RULES)
    assert template.channels == ("XX.A..HHN", "XX.A..HHZ", "XX.B..HH1")
    assert (template.offsets, template.lead_ns) == ((90, 0, 140), 10**9)
    assert time_ns == picks[0].time_ns
    np.testing.assert_allclose(template.waveforms[0], block["XX.A..HHN"][350:550], atol=1e-6)


def test_an_s_window_is_judged_against_the_noise_before_p():
    block = {"XX.A..HHZ": tone((300, 1.9)), "XX.A..HHE": tone((300, 2.1))}
    picks = [pick("A", "P", 300), pick("A", "S", 600)]
    template, time_ns = cut_at_picks(block, GRID, START, picks, RULES)
    assert template.channels == ("XX.A..HHE",)
    assert (time_ns, template.lead_ns) == (picks[0].time_ns, -5 * 10**9)


def test_a_window_with_a_gap_or_no_noise_before_it_is_not_used():
    broken, late = tone((300, 9)), tone((300, 9))
    broken[400], late[:245] = np.nan, np.nan
    picks = [pick("A", "P", 300)]
    assert "unbroken waveforms at 0" in cut_at_picks(
        {"XX.A..HHZ": broken}, GRID, START, picks, RULES
    )
    assert "SNR reaches 2 at 0" in cut_at_picks({"XX.A..HHZ": late}, GRID, START, picks, RULES)
    assert "no pick is on" in cut_at_picks({"XX.B..HHZ": late}, GRID, START, picks, RULES)
