"""`scaling` and `invert` on real records."""

import numpy as np
import obspy
import pytest

from pillan.formats.responses import Responses
from tests.support.needs import shared
from tests.support.sthelens import processed


@pytest.fixture(scope="module")
def sthelens(tmp_path_factory):
    return processed(tmp_path_factory.mktemp("sources"))


def test_scaling_says_that_st_helens_is_in_counts_and_partly_clipped(sthelens):
    outcome = sthelens("scaling", "--no-plots", "--start", "2004-09-24T01:30")
    assert "The amplitudes are in counts" in outcome.stderr
    assert "partly clipped" in outcome.stderr
    assert "UW.YEL..EHZ" in outcome.stderr
    (row,) = sthelens.rows("scaling", "--channel", "SEP", "--no-plots")
    assert (row["unit"], row["supports"]) == ("counts", "neither")
    assert 8 <= row["clipped"] <= 20
    assert f"partly clipped: {row['clipped']} events at UW.SEP..EHZ" in " ".join(row["warnings"])
    assert 0.5 < row["m_value_low"] < row["m_value"] < row["m_value_high"] < 2


def test_invert_refuses_counts(sthelens):
    assert "without the instruments' responses" in sthelens.refusal("invert", "--family", 1)


@pytest.mark.parametrize("name", ["piton-2010-09-01", "redoubt-2009"])
def test_real_responses_have_evalresp_s_phase(name):
    path, hz = shared(f"{name}/stations.xml"), np.array([0.3, 0.7, 1.3])
    responses, turns_deg = Responses(path), []
    for network in obspy.read_inventory(path).select(network="[AY]*"):
        for station in network:
            for each in station:
                channel = f"{network.code}.{station.code}.{each.location_code}.{each.code}"
                ours = responses.waveform_response(channel, each.start_date.ns)(hz)
                theirs = each.response.get_evalresp_response_for_frequencies(hz, "VEL")
                turns_deg.append(np.abs(np.angle(ours / theirs, deg=True)).max())
    assert len(turns_deg) >= 3
    assert max(turns_deg) < 0.01
