import numpy as np
import obspy
import pytest
from obspy.core.inventory import Channel, Inventory, Network, Response, Station
from scipy import signal

from pillan.formats.responses import Responses
from pillan.model.errors import InputError
from pillan.science.noise.correlating import correlate_stream
from pillan.science.noise.one_bit import NoiseRecipe, NoiseWindow, OneBit
from tests.support.needs import shared
from tests.support.noise import noise_stream

RECIPE = NoiseRecipe(20, (0.2, 6.0), 12.0)


def cross(stream, inventory=None):
    return correlate_stream(stream, inventory, RECIPE)[1]


def similarity(one, other):
    return np.corrcoef(one.samples, other.samples)[0, 1]


def test_the_function_is_the_direct_mean_product_of_the_signs():
    stream = noise_stream(0)
    first, second = OneBit(RECIPE)([NoiseWindow(each.data * 1.0, 20.0) for each in stream]).signs
    direct = [first[240:-240] @ np.roll(second, -lag)[240:-240] for lag in range(-240, 241)]
    auto, found, _ = correlate_stream(stream, None, RECIPE)
    assert found.samples == pytest.approx(np.array(direct) / np.abs(first).sum(), abs=1e-3)
    assert (auto.samples[240], found.coverage) == pytest.approx((1, 1 / 24))


def test_a_wave_that_reaches_the_second_station_later_is_at_a_positive_lag():
    stream = noise_stream(0)
    stream[1].data = np.roll(stream[0].data, 30)
    assert cross(stream).samples.argmax() - 240 == 30


def test_a_gap_counts_for_nothing_and_an_earthquake_for_little():
    stream = noise_stream(0, hours=2)
    whole, start = cross(stream), stream[0].stats.starttime
    holed = obspy.Stream([stream[0], stream[1].slice(endtime=start + 1200)])
    holed += stream[1].slice(start + 3000)
    holed[2].data = holed[2].data + 10**6  # the sensor comes back with another offset
    found = cross(holed)
    assert found.coverage == pytest.approx(1.5 / 24, abs=1e-4)
    assert found.samples @ whole.samples / (whole.samples @ whole.samples) == pytest.approx(
        1, abs=0.03
    )
    assert cross(holed.copy().merge()).samples == pytest.approx(found.samples)
    for trace in stream:
        trace.data[5000:5600] += (1e6 * np.hanning(600) * np.sin(np.arange(600))).astype(np.int32)
    assert similarity(cross(stream), whole) > 0.8


@pytest.mark.parametrize("rate_hz", [40.0, 100.0, 20.04])
def test_any_sample_rate_gives_the_same_function(rate_hz):
    stream = noise_stream(0)
    before = cross(stream)
    stream[1].data = signal.resample(stream[1].data, round(3600 * rate_hz))
    stream[1].stats.sampling_rate = rate_hz
    assert similarity(cross(stream), before) > 0.995


def test_removing_the_response_undoes_a_geophones_phase():
    stream, poles = noise_stream(0), [-4.44 + 4.44j, -4.44 - 4.44j]
    before, s = cross(stream), 2j * np.pi * np.fft.rfftfreq(72_000, 1 / 20)
    stream[1].data = np.fft.irfft(
        np.fft.rfft(stream[1].data) * s**2 / np.polyval(np.poly(poles), s)
    )
    units = {"input_units": "M/S", "output_units": "COUNTS"}
    responses = Response.from_paz([], [], 1, **units), Response.from_paz([0, 0], poles, 1, **units)
    sites = [
        Station(f"S{index}", 0, 0, 0, [Channel("BHZ", "", 0, 0, 0, 0, response=each)])
        for index, each in enumerate(responses)
    ]
    assert similarity(cross(stream), before) < 0.8
    assert similarity(cross(stream, Inventory([Network("XX", sites)])), before) > 0.99


def test_the_complex_response_is_evalresps():
    path, hz = shared("piton-2010-09-01/stations.xml"), np.array([0.05, 0.3, 6, 20])
    name, time = "YA.UV05.00.HHZ", obspy.UTCDateTime(2010, 9, 1)
    theirs = obspy.read_inventory(path).get_response(name, time)
    ours = Responses(path).velocity_response(name, time.ns)(hz)
    assert ours == pytest.approx(theirs.get_evalresp_response_for_frequencies(hz), rel=1e-4)


def test_a_flat_station_gives_no_function_and_two_channels_are_refused():
    stream = noise_stream(0)
    stream[1].data[:] = 7
    assert [each[:2] for each in correlate_stream(stream, None, RECIPE)] == [("XX.S0", "XX.S0")]
    stream[1].id = "XX.S0..BHE"
    with pytest.raises(InputError, match="several channels"):
        correlate_stream(stream)
