"""All data here is simulated, by another method than the one that inverts it."""

import numpy as np
import pytest
from obspy import Stream, Trace, UTCDateTime

from pillan.model.errors import InputError
from pillan.model.source import Constraint
from pillan.science.source.greens.medium import Medium
from pillan.science.source.greens.meshing import Region
from pillan.science.source.greens.solver import Solver
from pillan.science.source.inversion import Inverter, Model, invert
from pillan.science.source.records import Motion, Passband, Records, direction_of
from pillan.science.source.reliability import appraise
from pillan.science.source.search import grid_residuals
from pillan.science.source.stacking import stack_records
from pillan.science.source.summary import summarise
from pillan.simulate.turrialba import ROCK, SOURCE_M, network_m
from tests.support.sources import (
    LEAD_S,
    ORIGIN_S,
    RATE_HZ,
    SOURCES,
    cube_m,
    full_space_records,
    full_space_velocity,
    library_for,
    miss,
    noisy_records,
    solved_velocity,
)

STATIONS_M = network_m(8)
MIXED = SOURCES["mixed"]


@pytest.fixture(scope="module")
def library():
    return library_for(STATIONS_M)


@pytest.fixture(scope="module")
def records():
    return full_space_records(MIXED, SOURCE_M, STATIONS_M)


def is_recovered(found, tensor=MIXED, source_m=SOURCE_M):
    distance_m, share_points, axis_deg = miss(found, tensor, source_m)
    return distance_m == 0 and share_points < 10 and axis_deg < 10


def changed(records, change):
    return Records(records.passband, {k: change(k, each) for k, each in records.motions.items()})


def said(found):
    return " ".join(appraise(found).warnings)


@pytest.mark.parametrize("terms", [1, 6, 9])
def test_the_search_gives_the_residuals_of_lstsq(terms):
    random = np.random.default_rng(0)
    greens = random.standard_normal((3, 14, 9, 70, 2), np.float32).view(np.complex64)[..., 0].copy()
    greens[:, :, :6] *= 1e-15
    greens[:, :, 4, :9], greens[:, :, 2, 9:20] = 2 * greens[:, :, 1, :9], 0  # of lower rank
    data, weights = random.normal(size=(3, 14, 2)) @ [1e-6, 1e-6j], random.uniform(0, 3, 14)
    weights[5], points = 0, random.permutation(70)[:66]
    observed, expected = data * np.sqrt(weights), np.zeros(66)
    for place, frequency in np.ndindex(66, 3):
        design = greens[frequency, :, :terms, points[place]] * np.sqrt(weights)[:, None]
        design /= np.maximum(np.abs(design).max(axis=0), 1e-30)
        fit = design @ np.linalg.lstsq(design, observed[frequency], 1e-9)[0]
        expected[place] += (np.abs(observed[frequency] - fit) ** 2).sum()
    found = grid_residuals(greens, terms, data, weights, points)
    assert found == pytest.approx(expected / (np.abs(observed) ** 2).sum(), rel=1e-9)


@pytest.mark.parametrize(("sign", "forces"), [(1, True), (-1, False)])
@pytest.mark.parametrize("name", SOURCES)
def test_sources_come_back_under_noise(library, name, sign, forces):
    tensor, source_m = sign * SOURCES[name], SOURCE_M + np.array([80, 0, -80])
    found = invert(full_space_records(tensor, source_m, STATIONS_M), library, Model(forces=forces))
    assert is_recovered(found, tensor, source_m)
    assert found.source.residual == pytest.approx(found.residuals.min())
    assert appraise(found).trusted


def test_sources_from_the_spectral_element_solver_come_back():
    stations_m = {k: SOURCE_M + 0.4 * (each - SOURCE_M) for k, each in STATIONS_M.items()}
    held_m, medium = np.array([SOURCE_M, *stations_m.values()]), Medium.uniform(*ROCK[:2])
    region = Region(lambda east, _: np.full_like(east, 3100.0), medium, held_m, (0.3, 1.3))
    solver = Solver(region.mesh(400.0, free_surface=False), medium)
    inverter = Inverter(library_for(stations_m))
    for name, tensor in SOURCES.items():
        velocity = solved_velocity(solver, tensor, SOURCE_M, stations_m, 1.5)
        assert is_recovered(inverter.invert(noisy_records(stations_m, velocity)), tensor), name


def test_the_time_function_and_moment_are_the_source_s_within_the_band(library, records):
    passband, source = records.passband, invert(records, library).source
    hz = passband.frequencies_hz
    rate = np.exp(-2j * np.pi * hz * (ORIGIN_S - LEAD_S) - 2 * (np.pi * hz * 0.2) ** 2)
    butterworth = 1 / (1 + (0.3 / hz) ** 8) / (1 + (hz / 1.3) ** 8)
    step = passband.analytic(rate * butterworth / (2j * np.pi * hz * passband.window_s)).real
    found_nm = source.mechanism.moment_nm * source.time_function
    assert found_nm == pytest.approx(1e11 * step, abs=0.06e11 * step.max())


def test_a_pulse_keeps_its_sign_as_a_step_does(library, records):
    turns = 2j * np.pi * records.passband.frequencies_hz
    pulse = changed(records, lambda _, each: each._replace(displacement=turns * each.displacement))
    assert is_recovered(found := invert(pulse, library))
    assert said(found) == ""


def test_a_resonator_s_sign_is_said_to_be_unknown(library, records):
    scaled = 1j * records.passband.frequencies_hz / 0.75
    gain = 1 / (1 + scaled / 20 + scaled**2)
    ringing = changed(records, lambda _, each: each._replace(displacement=gain * each.displacement))
    assert "opening or closing, is unknown" in said(invert(ringing, library))


@pytest.mark.parametrize("forces", [True, False])
def test_constraints_fit_their_own_source_and_not_another(library, forces):
    inverter, residuals = Inverter(library), {}
    for name in ("explosion", "crack"):
        records = full_space_records(SOURCES[name], SOURCE_M, STATIONS_M)
        for constraint in (Constraint.ISOTROPIC, Constraint.CRACK):
            found = inverter.invert(records, Model(constraint, forces))
            assert found.source.residual == pytest.approx(found.residuals.min(), rel=1e-4)
            residuals[name, constraint] = found.source.residual
    assert found.source.mechanism.planes[0][:2] == pytest.approx((120, 35), abs=2)
    assert max(residuals["explosion", "isotropic"], residuals["crack", "crack"]) < 0.012
    assert min(residuals["explosion", "crack"], residuals["crack", "isotropic"]) > 0.03


def test_site_factors_and_turned_sensors_are_allowed_for(library, records):
    factors = dict(zip(STATIONS_M, [3, 0.4, 1, 2, 0.5, 1, 4, 0.3], strict=True))

    def turned(name, _):
        own = np.array([records.motions[name[:-1] + code].displacement for code in "ENZ"])
        direction = direction_of(*{"E": (130, 0), "N": (40, 0), "Z": (0, 90)}[name[-1]])
        return Motion(factors[name[:6]] * np.dot(direction, own), direction)

    uneven = changed(records, turned)
    expected = invert(records, library).source.tensor_nm
    assert invert(uneven, library, None, factors).source.tensor_nm == pytest.approx(expected, 1e-4)
    assert invert(uneven, library).source.residual > 0.05


def test_errors_by_leaving_stations_out_match_the_scatter_between_noises(library):
    inverter, velocity = Inverter(library), full_space_velocity(MIXED, SOURCE_M, STATIONS_M)
    found = [inverter.invert(noisy_records(STATIONS_M, velocity, 0.1, seed)) for seed in range(16)]
    scatter = np.std([each.source.mechanism.iso_percent for each in found])
    stated = np.median([appraise(each).errors.iso_percent for each in found])
    assert 0.7 < stated / scatter < 2.5


def test_a_reversed_station_shows_and_can_be_weighted_out(library, records):
    def reversed_at_one(name, each):
        return each._replace(displacement=-each.displacement) if "T03" in name else each

    wrong = changed(records, reversed_at_one)
    left_out = invert(wrong, library).left_out
    assert min(left_out, key=lambda name: left_out[name].residual) == "XX.T03"
    assert is_recovered(invert(wrong, library, weights={"XX.T03": 0}))


def test_a_stack_aligns_its_members_and_leaves_out_a_stranger(library):
    def member(seed, tensor, late_s):
        velocity = full_space_velocity(tensor, SOURCE_M, STATIONS_M, origin_s=ORIGIN_S + late_s)
        return noisy_records(STATIONS_M, velocity, 0.4, seed)

    members = [member(k, (1 + k / 6) * MIXED, 0.17 * k - 1) for k in range(12)]
    members += [member(99, 30 * SOURCES["double couple"], 0)]
    del members[2].motions["XX.T01..BHZ"]
    stack = stack_records(members)
    assert stack.members == list(range(12))
    stacked, single = (invert(e, library) for e in (stack.records, members[stack.reference]))
    assert is_recovered(stacked)
    assert stacked.source.residual < single.source.residual / 5
    clean = invert(full_space_records(MIXED, SOURCE_M, STATIONS_M, 0), library)
    size = stacked.source.mechanism.moment_nm / clean.source.mechanism.moment_nm
    assert size == pytest.approx(1 + stack.reference / 6, rel=0.1)


def test_a_stream_gives_what_its_arrays_give(library):
    start, stream = UTCDateTime("2011-03-08"), Stream()
    velocity = full_space_velocity(MIXED, SOURCE_M, STATIONS_M)
    for name, rows in zip(STATIONS_M, velocity, strict=True):
        for code, row in zip("ENZ", rows, strict=True):
            stream += Trace(row, {"starttime": start, "sampling_rate": RATE_HZ})
            stream[-1].id = f"{name}..BH{code}"
    found = invert(Records.of_stream(stream, start + LEAD_S), library)
    expected = invert(noisy_records(STATIONS_M, velocity, 0), library)
    assert found.source.tensor_nm == pytest.approx(expected.source.tensor_nm, 1e-4)
    with pytest.raises(InputError, match="does not cover the window"):
        Records.of_stream(stream, start + 20)
    middle = start + LEAD_S + 2
    halves = stream.slice(endtime=middle) + stream.slice(middle + 1 / RATE_HZ)
    assert Records.of_stream(halves, start + LEAD_S).channels == [each.id for each in stream]


def test_a_residual_above_a_quarter_is_not_trusted(library):
    figures, _ = summarise(invert(full_space_records(MIXED, SOURCE_M, STATIONS_M, 1.2), library))
    assert (figures["residual"] > 0.25, figures["trusted"]) == (True, False)
    assert figures["warnings"][0].startswith("Not to be trusted: the residual")


def test_few_components_are_doubted_and_fewer_are_refused(library, records):
    def first(count):
        return Records(records.passband, dict(list(records.motions.items())[:count]))

    assert "12 components are too few for 9 unknowns" in said(invert(first(12), library))
    assert appraise(invert(first(12), library, Model(forces=False))).trusted
    with pytest.raises(InputError, match=r"9 components at 3 stations.*9 unknowns needs 11"):
        invert(first(9), library)
    with pytest.raises(InputError, match="6 components at 2 stations"):
        invert(first(6), library, Model(Constraint.ISOTROPIC, forces=False))


def test_stations_in_one_cluster_are_ill_conditioned_though_they_fit():
    places_m = (np.array([2000 + 100 * np.sin(k), 100 * np.cos(k), 3000]) for k in range(8))
    stations_m = dict(zip(STATIONS_M, places_m, strict=True))
    found = invert(full_space_records(MIXED, SOURCE_M, stations_m), library_for(stations_m))
    assert found.source.residual < 0.02
    assert "Not to be trusted: the geometry is ill-conditioned" in said(found)
    assert "leave a gap of 35" in said(found)


def test_what_is_unstable_or_off_the_grid_is_said(library, records):
    assert said(invert(records, library)) == ""
    assert "edge of the grid" in said(
        invert(records, library_for(STATIONS_M, cube_m(SOURCE_M - 240)))
    )
    shear, blast = (
        summarise(invert(full_space_records(SOURCES[name], SOURCE_M, STATIONS_M), library))[0]
        for name in ("double couple", "explosion")
    )
    assert (shear["kappa"], shear["warnings"][0][:13]) == (None, "κ is unstable")
    assert (blast["kappa"], blast["slip_angle_deg"], blast["dip1_deg"]) == (None, None, None)


def test_a_band_or_station_beyond_the_library_is_refused(library, records):
    with pytest.raises(InputError, match=r"hold from 0\.3 to 1\.3 Hz"):
        invert(Records(Passband((0.3, 2.0)), records.motions), library)
    with pytest.raises(InputError, match=r"no Green's functions for XX\.T09"):
        invert(full_space_records(MIXED, SOURCE_M, network_m(9)), library)
    with pytest.raises(InputError, match="fewer than 3 frequencies"):
        Passband((0.3, 0.4))
