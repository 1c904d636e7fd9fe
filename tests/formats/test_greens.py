import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pillan.formats.greens import read_library, write_library
from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame
from pillan.science.source.greens.full_space import full_space_functions
from pillan.science.source.greens.pulse import Pulse
from tests.support.solving import BAND_HZ, ROCK
from tests.support.sources import full_space_library

POINTS_M = np.array([[0.0, 0, 2500], [80, 0, 2420]])
STATIONS_M = {"OV.VTUN": np.array([900.0, 300, 3100]), "*.CIMA": np.array([-500.0, 0, 3300])}
LIBRARY = full_space_library(ROCK, LocalFrame(10.02, -83.76), POINTS_M, STATIONS_M, BAND_HZ)


@pytest.fixture
def folder(tmp_path):
    write_library(tmp_path, LIBRARY)
    return tmp_path


def edit(folder, **changes):
    header = json.loads((folder / "library.json").read_text()) | changes
    kept = {key: value for key, value in header.items() if value is not None}
    (folder / "library.json").write_text(json.dumps(kept))


def test_a_library_comes_back_as_it_was(folder):
    found = read_library(folder)
    assert (found.frame, found.band_hz, found.method) == (LIBRARY.frame, BAND_HZ, "full-space")
    assert found.places[0].tolist() == pytest.approx([10.02, -83.76, -2.5])
    assert np.array_equal(found.rock, LIBRARY.rock)
    for name in STATIONS_M:
        assert np.array_equal(found.spectra(name, [0.5]), LIBRARY.spectra(name, [0.5]))
    with pytest.raises(InputError, match="holds a library already"):
        write_library(folder, LIBRARY)


def test_another_solvers_pulse_sampling_and_number_type_give_the_same_spectra(folder):
    pulse, times_s = Pulse(3.0), 0.02 * np.arange(200)
    edit(
        folder, interval_s=0.02, pulse=(1e10 * pulse.at(times_s)).tolist(), rock=None, settings=None
    )
    for name, place in STATIONS_M.items():
        functions = 1e10 * full_space_functions(ROCK, POINTS_M, place, pulse, times_s)
        np.save(folder / f"{name.replace('*', '_')}.npy", np.asfortranarray(functions, ">f8"))
    found, expected = (each.spectra("*.CIMA", BAND_HZ) for each in (read_library(folder), LIBRARY))
    assert np.abs(found - expected)[:, :, :6].max() < 1e-3 * np.abs(expected[:, :, :6]).max()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "reads version 1, and not 2"),
        ({"version": 2, "format": "other"}, "should be 'pillan-greens'"),
        ({"axes": "north, east, down"}, "should be 'east, north, up'"),
        ({"units": None}, "'units' is missing"),
        ({"dt": 0.1}, "'dt' is not part of the format"),
        ({"components": ["Z", "N", "E"]}, "components should be E, N, Z"),
        ({"terms": ["Mxx"]}, "terms should be Mxx, Myy"),
        ({"stations_m": {"../a": [0, 0, 0]}}, "should be named NET.STA"),
        ({"stations_m": {"OV.NEW": [0, 0, 0]}}, "no functions for OV.NEW"),
        ({"band_hz": [0.3, 3]}, "below half the sampling rate"),
        ({"pulse": [0, 1, 1, 1]}, "should return to zero"),
        ({"pulse": [0, 0, 0]}, "next to no energy"),
        ({"band_hz": [1e-5, 1]}, "next to no energy"),
        ({"points_m": [[0, 0, 0]]}, "one row for each"),
        ({"rock": [[2.3, 1.3, 2.1]] * 2}, "in 'rock.0.0'"),
        ({"points_m": [[0, 0, 0]], "rock": None}, r"has the shape \(2, 3, 9"),
    ],
)
def test_a_header_that_could_mislead_is_refused(folder, changes, cause):
    edit(folder, **changes)
    with pytest.raises(InputError, match=cause):
        read_library(folder)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda values: values * np.nan, "not finite"),
        (lambda values: values.astype(float) * 1e300, "not finite"),
        (lambda values: values * 0, "only zeros"),
        (lambda values: values.astype(complex), "not real numbers"),
        (lambda values: values.astype(object), "damaged"),
    ],
)
def test_functions_that_cannot_be_used_are_refused(folder, spoil, cause):
    np.save(folder / "OV.VTUN.npy", spoil(LIBRARY.functions["OV.VTUN"]))
    with pytest.raises(InputError, match=cause):
        read_library(folder).spectra("OV.VTUN", [0.5])


@settings(max_examples=60)
@given(name=st.sampled_from(["library.json", "_.CIMA.npy"]), at=st.integers(0, 500), data=st.data())
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path_factory, name, at, data):
    folder = tmp_path_factory.mktemp("library")
    write_library(folder, LIBRARY)
    content = (folder / name).read_bytes()
    rest = data.draw(st.sampled_from([b"", content[at + 1 :]]))
    (folder / name).write_bytes(content[:at] + data.draw(st.binary(max_size=1)) + rest)
    try:
        found, refusal = read_library(folder).spectra("*.CIMA", [0.5]), ""
        assert np.isfinite(found).all()
    except InputError as error:
        refusal = str(error)
    assert "\n" not in refusal
