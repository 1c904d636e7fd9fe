import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth

from pillan.science.location.frame import LocalFrame
from pillan.science.location.travel_times import TravelTimes
from pillan.science.location.velocity import GridModel, LayeredModel, UniformModel

STATION = np.array([1.0, -2.0, -1.43])
SOURCES = np.random.default_rng(1).uniform([-15, -15, -1], [15, 15, 12], (300, 3))


def times_in_gradient(sources, speed_at_origin, gradient):
    """Rays are arcs of circles where speed is linear in position."""
    size = np.linalg.norm(gradient)
    speeds = (speed_at_origin + sources @ gradient) * (speed_at_origin + STATION @ gradient)
    return np.arccosh(1 + size**2 * ((sources - STATION) ** 2).sum(-1) / (2 * speeds)) / size


def test_frame_keeps_distances_across_the_antimeridian():
    frame = LocalFrame.around([51.9, 52.0, 52.1], [179.9, -179.95, 179.99])
    points = frame.to_km([51.9, 52.1], [179.8, -179.9])
    expected_m = gps2dist_azimuth(51.9, 179.8, 52.1, -179.9)[0]
    assert np.linalg.norm(points[0] - points[1]) == pytest.approx(expected_m / 1000, abs=1e-3)
    assert np.allclose(frame.to_degrees(points), [[51.9, 52.1], [179.8, -179.9]])


def test_uniform_times_and_derivatives_are_those_of_a_straight_ray():
    times = TravelTimes(UniformModel(5.0, 2.5))
    assert times.times_s("S", [3, 0, 4], [0, 0, 0]) == pytest.approx(2.0)
    assert times.derivatives_s_km("P", [3, 0, 4], [0, 0, 0]) == pytest.approx([0.12, 0, 0.16], 1e-4)


def test_head_wave_overtakes_the_direct_ray():
    times = TravelTimes(LayeredModel((0, 3), (3, 6), (1.5, 3)))
    ranges = np.array([0.5, 2, 5, 12, 40, 150])
    sources = np.column_stack([ranges, 0 * ranges, 0 * ranges + 1])
    expected = np.minimum(np.hypot(ranges, 1) / 3, ranges / 6 + 5 * np.sqrt(1 / 9 - 1 / 36))
    assert times.times_s("P", sources, [0, 0, 0]) == pytest.approx(expected, abs=0.003)
    assert times.times_s("S", sources, [0, 0, 0]) == pytest.approx(2 * expected, abs=0.006)


def test_gradient_agrees_with_circular_rays():
    times = TravelTimes(LayeredModel((-5, 45), (3, 13), (1.5, 6.5), gradient=True))
    expected = times_in_gradient(SOURCES, 4, np.array([0, 0, 0.2]))
    assert times.times_s("P", SOURCES, STATION) == pytest.approx(expected, abs=0.005)
    slopes = times_in_gradient(SOURCES[:, None] + 1e-5 * np.eye(3), 4, np.array([0, 0, 0.2]))
    miss = times.derivatives_s_km("P", SOURCES, STATION) - (slopes - expected[:, None]) / 1e-5
    assert np.percentile(np.abs(miss), 95) < 0.005


def test_eikonal_agrees_with_circular_rays_in_a_tilted_gradient():
    gradient = np.array([0.05, -0.03, 0.2])
    axes = (np.linspace(-20, 20, 5), np.linspace(-20, 20, 6), np.linspace(-3, 20, 7))
    speeds = 4 + np.stack(np.meshgrid(*axes, indexing="ij"), -1) @ gradient
    times = TravelTimes(GridModel(axes, speeds, speeds / 2))
    expected = times_in_gradient(SOURCES, 4, gradient)
    assert times.times_s("P", SOURCES, STATION) == pytest.approx(expected, rel=0.01)
