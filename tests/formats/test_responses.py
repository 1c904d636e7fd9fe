import subprocess
import sys

import numpy as np
import obspy
import pytest

from pillan.formats.responses import Responses
from pillan.model.errors import InputError
from pillan.model.time import parse_time
from tests.support.needs import shared

NOON = parse_time("2020-06-01T12:00")


def channel(response, start="2020-01-01", end="2599-12-31"):
    return (
        f'<Channel code="HHZ" locationCode="--" startDate="{start}" endDate="{end}">'
        f"<Response>{response}</Response></Channel>"
    )


def flat(value, unit="m/s"):
    return (
        f"<InstrumentSensitivity><Value>{value}</Value><Frequency>1</Frequency>"
        f"<InputUnits><Name>{unit}</Name></InputUnits></InstrumentSensitivity>"
    )


def load(tmp_path, *channels):
    path = tmp_path / "stations.xml"
    path.write_text(
        f'<FDSNStationXML><Network code="VV"><Station code="LLA">{"".join(channels)}'
        "</Station></Network></FDSNStationXML>"
    )
    return Responses(path)


def unlike_evalresp(path):
    """Check each channel's shape against evalresp and its level against the stated sensitivity.
    Return the stations at which evalresp's own level is over 3 % from that."""
    responses, levels = Responses(path), []
    for network in obspy.read_inventory(path):
        for station in network:
            for each in station:
                stated = each.response.instrument_sensitivity
                band_hz = np.geomspace(0.01, 0.35, 30) * each.sample_rate
                hz = np.append(band_hz, stated.frequency or 0.1)
                name = f"{network.code}.{station.code}.{each.location_code}.{each.code}"
                theirs = np.abs(each.response.get_evalresp_response_for_frequencies(hz, "VEL"))
                ours = responses.velocity_gain(name, each.start_date.ns, hz)
                np.testing.assert_allclose(ours / ours[0], theirs / theirs[0], 1e-6, err_msg=name)
                if stated.input_units.lower() == "m/s":
                    assert ours[-1] == pytest.approx(stated.value), name
                levels.append((station.code, theirs[-1] / ours[-1]))
    assert levels
    return {code for code, ratio in levels if abs(ratio - 1) > 0.03}


def test_real_responses_agree_with_evalresp():
    assert not unlike_evalresp(shared("piton-2010-09-01/stations.xml"))
    # evalresp scales INE's FIR taps to 1 at 0 Hz, though their gain is stated at 5 Hz. NCT's
    # normalisation factor is ten times too small.
    assert unlike_evalresp(shared("redoubt-2009/stations.xml")) == {"INE", "NCT"}


def test_a_mistyped_normalisation_factor_does_not_change_the_level():
    # In 2009 NCT and RSO had the same poles, zeros and taps, but factors of 1.2634e8 and 1.2634e9.
    responses, hz = Responses(shared("redoubt-2009/stations.xml")), [0.5, 1.0, 5.0, 10.0]
    nct, rso = (
        responses.velocity_gain(f"AV.{code}..EHZ", parse_time("2009-03-20"), hz)
        for code in ("NCT", "RSO")
    )
    assert nct / rso == pytest.approx([2.03e8 / 8.084e8] * 4, rel=1e-3)


def test_symmetric_fir_stages_agree_with_evalresp(tmp_path):
    obspy.read_inventory().select(station="RJOB").write(tmp_path / "rjob.xml", "STATIONXML")
    assert "EVEN" in (tmp_path / "rjob.xml").read_text()
    assert not unlike_evalresp(tmp_path / "rjob.xml")


def test_the_epoch_of_the_time_is_used(tmp_path):
    responses = load(
        tmp_path, channel(flat(5), end="2020-06-01T12:00"), channel(flat(7), "2020-06-01T12:00")
    )
    assert responses.velocity_gain("VV.LLA..HHZ", NOON - 1, [2.0]) == [5]
    assert responses.velocity_gain("VV.LLA..HHZ", NOON, [2.0]) == [7]
    assert responses.velocity_gain("VV.LLA..HHZ", parse_time("2019-01-01"), [2.0]) is None
    assert responses.velocity_gain("VV.LLA..HHN", NOON, [2.0]) is None


@pytest.mark.parametrize(
    ("unit", "gain"),
    [("M/S**2", 3 * 4 * np.pi), ("m", 3 / (4 * np.pi)), ("nm/s", 3e9), ("mm/sec", 3e3)],
)
def test_other_units_become_velocity(tmp_path, unit, gain):
    responses = load(tmp_path, channel(flat(3, unit)))
    assert responses.velocity_gain("VV.LLA..HHZ", NOON, [2.0]) == pytest.approx([gain])


@pytest.mark.parametrize("response", [flat(3, "Pa"), flat(0), ""])
def test_what_is_not_a_response_to_ground_motion_is_unknown(tmp_path, response):
    assert load(tmp_path, channel(response)).velocity_gain("VV.LLA..HHZ", NOON, [2.0]) is None


def test_stage_gains_stand_in_for_a_missing_sensitivity(tmp_path):
    stages = (
        "<Stage><PolesZeros><InputUnits><Name>m/s</Name></InputUnits>"
        "<PzTransferFunctionType>LAPLACE (HERTZ)</PzTransferFunctionType>"
        "<Pole><Real>-4</Real><Imaginary>0</Imaginary></Pole></PolesZeros>"
        "<StageGain><Value>10</Value><Frequency>0</Frequency></StageGain></Stage>"
        "<Stage><StageGain><Value>-2</Value><Frequency>1</Frequency></StageGain></Stage>"
    )
    gain = load(tmp_path, channel(stages)).velocity_gain("VV.LLA..HHZ", NOON, [0.0, 3.0])
    assert gain == pytest.approx([20, 20 * 4 / 5])


def test_only_the_response_for_waveforms_is_signed(tmp_path):
    """A change of sign in the other would turn new noise correlations against stored ones."""
    responses, hz = load(tmp_path, channel(flat(-5))), np.array([2.0])
    assert responses.velocity_response("VV.LLA..HHZ", NOON)(hz) == 5
    assert responses.waveform_response("VV.LLA..HHZ", NOON)(hz) == -5


def tagged(tag, *values):
    return "".join(f"<{tag}>{each}</{tag}>" for each in values)


@pytest.mark.parametrize(
    ("filter_", "correction_s", "degrees"),
    [
        (tagged("FIR", tagged("NumeratorCoefficient", 0, 0, 1)), 0, -72),
        (tagged("FIR", tagged("NumeratorCoefficient", 0, 0, 1)), 0.1, -36),
        (tagged("FIR", tagged("NumeratorCoefficient", 1, 2, 1)), 0, 0),
        (tagged("FIR", tagged("Symmetry", "ODD") + tagged("NumeratorCoefficient", 1, 2)), 0, 0),
        (tagged("Coefficients", tagged("Numerator", 1) + tagged("Denominator", 1, 1)), 0, 18),
        (
            tagged(
                "Coefficients",
                tagged("CfTransferFunctionType", "ANALOG (HERTZ)") + tagged("Denominator", 1, 1),
            ),
            0,
            -45,
        ),
        (
            tagged(
                "ResponseList",
                "".join(
                    tagged("Row", tagged("Frequency", hz) + tagged("Amplitude", 1) + phase)
                    for hz, phase in ((0.5, tagged("Phase", -170)), (1.5, tagged("Phase", 150)))
                ),
            ),
            0,
            170,
        ),
    ],
)
def test_filters_turn_the_phase_at_1_hz(tmp_path, filter_, correction_s, degrees):
    rate = tagged("InputSampleRate", 10) + tagged("Correction", correction_s)
    responses = load(
        tmp_path, channel(flat(1) + tagged("Stage", filter_ + tagged("Decimation", rate)))
    )
    gain = responses.waveform_response("VV.LLA..HHZ", NOON)(np.array([1.0]))
    assert np.angle(gain, deg=True) == pytest.approx([degrees])


def test_a_bad_number_names_its_channel(tmp_path):
    with pytest.raises(InputError, match=r"line 1: .*VV\.LLA\.\.HHZ.*'many' is not a number"):
        load(tmp_path, channel(flat("many")))


def test_neither_obspy_nor_matplotlib_is_loaded():
    program = (
        "import sys, pathlib; from pillan.formats.responses import Responses;"
        "responses = Responses(pathlib.Path(sys.argv[1]));"
        "assert responses.velocity_gain('AV.REF..EHZ', 1237570000 * 10**9, [5.0])[0] > 0;"
        "assert not {'obspy', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, shared("redoubt-2009/stations.xml")], check=True)
