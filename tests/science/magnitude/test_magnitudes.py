import numpy as np
import pytest

from pillan.magnitudes.estimates import estimates
from pillan.magnitudes.storage import Law, Scale
from pillan.model.errors import InputError
from pillan.science.health.clipping import is_clipped
from pillan.science.magnitude import scale
from pillan.science.magnitude.motion import GroundSpectrum
from pillan.science.magnitude.scale import Estimate
from pillan.science.magnitude.sites import site_factors
from pillan.settings.magnitude import MagnitudeSettings

TIME_S = np.arange(3000) / 100
FACTORS = np.array([1.0, 2.5, 0.3, 1.4])


def test_richters_earthquake_is_magnitude_three():
    """1 mm at 100 km, on an instrument that magnifies 2,080 times."""
    size = scale.local_magnitudes(np.array(1e6 / 2080), np.array(100), (1.11, 0.00189, -2.09))
    assert size == pytest.approx(3, abs=0.005)


def test_a_tone_has_its_own_envelope_and_wood_anderson_swing():
    counts = 2e9 * 1e-6 * np.sin(2 * np.pi * 4 * TIME_S) + 500
    spectrum = GroundSpectrum(counts, 100, lambda hz: np.full(len(hz), 2e9))
    np.testing.assert_allclose(spectrum.envelope((1, 10), 1)[300:-300], 1e-6, rtol=0.01)
    ratio = 4 / 1.25
    gain = ratio**2 / np.hypot(1 - ratio**2, 2 * 0.7 * ratio)
    swing_nm = np.abs(spectrum.wood_anderson_nm()[300:-300]).max()
    assert swing_nm == pytest.approx(gain * 1e3 / (2 * np.pi * 4), rel=0.01)


@pytest.mark.parametrize(("hz", "gain"), [(0.5, 1 / 256), (1.3, 0.99), (8, 0.99), (10, 0.707)])
def test_the_flat_band_keeps_what_is_inside_it(hz, gain):
    spectrum = GroundSpectrum(np.sin(2 * np.pi * hz * TIME_S), 100, None)
    assert spectrum.envelope((1, 10), 1, is_flat=True)[1500] == pytest.approx(gain, rel=0.02)


def test_a_scale_that_was_stored_without_a_filter_keeps_its_own():
    stored = {"band_hz": [1, 10], "smoothing_s": 1, "frequency_hz": 3, "q": 100, "speed_km_s": 2.5}
    law = Law(**stored, unit="m/s")
    spectrum = GroundSpectrum(np.sin(2 * np.pi * 10 * TIME_S), 100, None)
    envelope = spectrum.envelope(law.band_hz, law.smoothing_s, is_flat=law.is_band_flat)
    assert envelope[1500] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(("added", "magnitude"), [({}, 1.1), ({"is_mean": True}, 1.2)])
def test_a_scale_that_was_fitted_to_the_stations_median_keeps_to_it(added, magnitude):
    logs = {"XX.A..HHZ": 1.0, "XX.B..HHZ": 1.1, "XX.C..HHZ": 1.5}
    law = Law(band_hz=(1, 10), smoothing_s=1, frequency_hz=0, q=100, speed_km_s=2.5, unit="m/s")
    sites = {name: {"factor": 1, "by": "coda"} for name in logs}
    stored = Scale(law=law, sites=sites, line=[0, 1, 0.03, 0.1, 24, 2], **added)
    peaks = {name: {"envelope": 10**each} for name, each in logs.items()}
    found = estimates(peaks, dict.fromkeys(logs, 1.0), stored, MagnitudeSettings())
    assert found["amplitude"]["magnitude"] == magnitude


def test_the_networks_mean_leaves_out_a_wild_station():
    assert scale.network_mean(np.array([1.0, 1.1, 1.5, 3.0])).value == pytest.approx(1.2)
    assert scale.network_mean(np.array([1.0, 3.0])).value == 2


def test_the_standard_ml_is_doubted_near_the_source_and_an_observatorys_own_is_not():
    def error(km, **rules):
        names = ["XX.A..HHZ", "XX.B..HHZ"]
        peaks = {name: {"wood_anderson_nm": 100.0} for name in names}
        found = estimates(peaks, dict.fromkeys(names, km), None, MagnitudeSettings(**rules))
        return found["ML"]["error"]

    assert error(50) == error(5, ml_terms=(1.6, 0, -2.8)) == 0.14
    assert error(5) == pytest.approx(np.hypot(0.144, 1.16 / np.e), abs=0.01)
    assert error(5, ml_terms=(1.11, 0.00189, -2.8)) == error(5)


def test_the_source_amplitude_undoes_spreading_and_loss():
    km = np.array([2.0, 10, 60])
    seen = 7 / km * np.exp(-np.pi * 3 * km / (100 * 2.5))
    np.testing.assert_allclose(scale.log_source_amplitude(seen, km, 3, 100, 2.5), np.log10(7))


def test_clipping_is_told_from_a_large_swing():
    swing = np.rint(5000 * np.sin(17 * TIME_S) * np.exp(-TIME_S))
    assert not is_clipped(swing)
    assert is_clipped(swing.clip(-2048, 2047))


def codas(random, count=12):
    levels = 10 ** random.uniform(0, 3, (count, 1, 1)) * np.geomspace(1, 0.1, 6)[:, None]
    return levels * FACTORS * 1.15 ** random.normal(size=(count, 1, 4))


def test_a_station_that_never_met_the_reference_gets_its_factor():
    levels = codas(np.random.default_rng(0), 40)
    levels[:20, :, 3] = levels[20:, :, 0] = np.nan
    levels[::3, 2, 1] *= 30  # a local event in one window
    np.testing.assert_allclose(site_factors(list(levels), 0).factor, FACTORS, rtol=0.1)


def test_two_earthquakes_give_no_factor():
    assert np.isnan(site_factors(list(codas(np.random.default_rng(0), 2)), 0).factor).all()


def test_the_factors_errors_hold_the_truth_as_often_as_they_claim():
    found = [site_factors(list(codas(np.random.default_rng(seed))), 0) for seed in range(50)]
    misses = np.array([np.log10(each.factor / FACTORS)[1:] / each.error[1:] for each in found])
    assert np.mean(np.abs(misses) < 1) == pytest.approx(0.68, abs=0.12)


def test_the_line_ignores_an_outlier_and_its_errors_are_true():
    hits = []
    for random in map(np.random.default_rng, range(300)):
        sizes = np.linspace(1, 4, 20)
        logs = random.normal(0.9 * sizes - 5, 0.15)
        logs[3] += 2
        line, is_used = scale.fit_line(sizes, logs)
        assert not is_used[3]
        size = line.magnitude(Estimate(random.normal(0.9 * -1 - 5, 0.15), 0.05))
        hits.append(abs(size.value + 1) < size.error)
    assert np.mean(hits) == pytest.approx(0.68, abs=0.08)


@pytest.mark.parametrize(("of_sizes", "of_logs"), [(0.2, 0.2), (0.25, 0), (0, 0.25)])
def test_the_slopes_error_holds_whichever_variable_scatters(of_sizes, of_logs):
    """More earthquakes do not average away the flattening by a catalogue's errors."""
    random, true = np.random.default_rng(0), np.linspace(1, 3.5, 500)
    line, _ = scale.fit_line(random.normal(true, of_sizes), random.normal(true - 5, of_logs))
    assert abs(line.slope - 1) < (0.03 if of_sizes == of_logs else 1.5 * line.slope_error)


@pytest.mark.parametrize(
    ("slope", "most"), [(1, 0.8), (0.95, 1.4), (0.9, 1.15), (0.8, 1.01), (1.1, 1.4)]
)
def test_leaning_to_a_slope_of_one_gains_there_and_is_covered_elsewhere(slope, most):
    """The misses of an event far below the earthquakes, over those of a free slope."""
    random, true = np.random.default_rng(0), np.linspace(0.8, 4, 24)
    found = np.empty((2, 200, 2))
    for trial in range(200):
        measured = random.normal(true, 0.1), random.normal(slope * true, 0.045)
        for are_local in (0, 1):
            line, _ = scale.fit_line(*measured, are_local=are_local)
            found[are_local, trial] = line.magnitude(Estimate(0, 0.05))
    free, leaning = np.sqrt(np.mean(found[..., 0] ** 2, axis=1))
    assert leaning < most * free
    assert np.mean(np.abs(found[1, :, 0]) < found[1, :, 1]) > 0.68


@pytest.mark.parametrize("slope", [0.85, 1.25])
def test_enough_earthquakes_overrule_the_lean_however_they_scatter(slope):
    random, true = np.random.default_rng(0), np.linspace(1, 3.5, 500)
    measured = random.normal(true, 0.25), random.normal(slope * true, 0.15)
    assert scale.fit_line(*measured, are_local=True)[0] == scale.fit_line(*measured)[0]


def test_a_catalogues_ordinary_errors_are_no_outliers():
    """The rest agree closely by chance, and dropping the two would tilt the line."""
    sizes = np.linspace(1, 4, 20)
    logs = sizes - 5 + np.resize([0.03, -0.03], 20)
    logs[[1, 3]] -= 0.4
    assert scale.fit_line(sizes, logs)[1].all()


def test_magnitudes_that_span_little_do_not_set_the_slope():
    true = np.linspace(0, 0.8, 30)
    line, _ = scale.fit_line(np.random.default_rng(0).normal(true, 0.25), true - 5)
    assert (line.slope, line.slope_error) == (1, None)
    assert line.intercept == pytest.approx(-5, abs=0.1)


def test_no_line_comes_from_few_or_unrelated_earthquakes():
    with pytest.raises(InputError, match="there are 4"):
        scale.fit_line(np.arange(4.0), np.arange(4.0))
    with pytest.raises(InputError, match="hardly grow"):
        scale.fit_line(np.linspace(0, 4, 20), np.random.default_rng(0).normal(-5, 0.2, 20))
