import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from obspy.imaging.beachball import aux_plane

from pillan.model.errors import InputError
from pillan.science.source.tensor import (
    Plane,
    as_matrix,
    azimuth_and_plunge_deg,
    decompose,
    tensile_source,
)

PLANES = st.builds(Plane, st.floats(0, 360), st.floats(0, 90), st.floats(-180, 180))
TENSORS = st.lists(st.floats(-1, 1), min_size=6, max_size=6).map(np.array)


def test_turrialba_s_mean_fault_has_the_paper_s_shares():
    found = decompose(tensile_source(Plane(200, 20, 90), 21, 7.3))
    assert [round(each, 1) for each in found[1:4]] == [71.8, 12.0, 16.1]
    assert (found.kappa, found.slip_angle_deg) == pytest.approx((7.3, 21))
    assert round(found.poisson_ratio, 2) == 0.44


@pytest.mark.parametrize(
    ("diagonal", "shares", "kappa", "slip_angle_deg"),
    [
        ((2, 2, 2), (100, 0, 0), None, None),
        ((-2, -2, -2), (-100, 0, 0), None, None),
        ((1, -1, 0), (0, 0, 100), None, 0),
        ((-1, -1, 2), (0, 100, 0), -2 / 3, 90),
        ((1, 1, 3), (500 / 9, 400 / 9, 0), 1, 90),
        ((-1, -1, -2), (-200 / 3, -100 / 3, 0), 2, -90),
    ],
)
def test_textbook_sources(diagonal, shares, kappa, slip_angle_deg):
    found = decompose(np.diag(diagonal))
    assert found[1:6] == pytest.approx((*shares, kappa, slip_angle_deg), abs=1e-5)


def test_a_double_couple_is_aki_and_richards_s():
    """Box 4.4, whose axes are north, east and down. The other plane is ObsPy's."""
    plane = Plane(37, 52, -118)
    strike, dip, rake = np.radians(plane)
    slips, lifts = np.cos(rake), np.sin(rake)
    north_east = np.sin(dip) * slips * np.cos(2 * strike)
    north_east += np.sin(2 * dip) * lifts * np.sin(2 * strike) / 2
    north_down = -np.cos(dip) * slips * np.cos(strike) - np.cos(2 * dip) * lifts * np.sin(strike)
    east_down = -np.cos(dip) * slips * np.sin(strike) + np.cos(2 * dip) * lifts * np.cos(strike)
    tensor = tensile_source(plane, moment_nm=1)
    assert tensor[2:] == pytest.approx(
        [np.sin(2 * dip) * lifts, north_east, -east_down, -north_down]
    )
    assert np.array(decompose(tensor).planes) == pytest.approx(np.array([aux_plane(*plane), plane]))


def test_an_axis_is_named_by_its_lower_end():
    assert azimuth_and_plunge_deg(np.array([1, 0, 1]) / np.sqrt(2)) == pytest.approx((270, 45))


@given(PLANES, st.floats(2, 88), st.sampled_from([1, -1]), st.floats(-0.5, 20))
def test_a_fault_comes_back_from_its_tensor(plane, angle_deg, sign, kappa):
    found = decompose(tensile_source(plane, sign * angle_deg, kappa, 3e12))
    assert found.moment_nm == pytest.approx(3e12)
    assert (found.kappa, found.slip_angle_deg) == pytest.approx((kappa, sign * angle_deg), abs=1e-5)
    assert min(abs(each.dip_deg - plane.dip_deg) for each in found.planes) < 1e-5


@given(TENSORS)
def test_a_tensor_comes_back_from_either_of_its_planes(tensor):
    assume(np.abs(tensor).max() > 1e-3)
    found = decompose(tensor)
    assert np.abs(found[1:4]).sum() == pytest.approx(100)
    assert found[:4] == pytest.approx(decompose(as_matrix(tensor))[:4])
    assume(found.kappa is not None and abs(found.clvd_percent) > 0.01)
    for plane in found.planes:
        rebuilt = tensile_source(plane, found.slip_angle_deg, found.kappa, found.moment_nm)
        assert rebuilt == pytest.approx(tensor, abs=1e-5)


@pytest.mark.parametrize("tensor", [np.zeros(6), np.ones(5), [1, 2, 3, 4, 5, np.nan]])
def test_what_is_no_tensor_is_refused(tensor):
    with pytest.raises(InputError, match="six finite numbers"):
        decompose(tensor)
