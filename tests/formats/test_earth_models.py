"""Velocity models, elevation models and glacier outlines as people save them."""

import json

import numpy as np
import pytest
import rasterio

from pillan.formats.elevation import read_relief
from pillan.formats.glaciers import read_glaciers
from pillan.formats.velocity_models import read_velocity_model
from pillan.model.errors import InputError
from pillan.science.location.frame import LocalFrame
from pillan.science.location.velocity import LayeredModel

FRAME = LocalFrame(-38.7, -71.7)


def saved(folder, text):
    (folder / "file").write_text(text, "utf-8-sig")
    return folder / "file"


@pytest.mark.parametrize(
    "text",
    [
        "depth,vp,vs\n-2,4,2\n3,6,3\n",
        "Modelo 1D\nProfundidad (m);Vp (m/s);Vs (m/s)\n-2000;4000;2000\n3000;6000;3000\n",
        "depth_km vp_km_s\n-2.0 4.0\n\n3.0 6.0\n",
        "Depth (km)\tVp (km/s)\tVp/Vs\n-2,0\t4,0\t2,0\n3,0\t6,0\t2,0\n",
    ],
)
def test_layered_models_read_alike(tmp_path, text):
    model = read_velocity_model(saved(tmp_path, text), FRAME, vp_vs=2)
    assert model == LayeredModel((-2, 3), (4, 6), (2, 3), gradient=True)


def test_tops_mean_layers_of_constant_speed(tmp_path):
    model = read_velocity_model(saved(tmp_path, "top,vp\n0,4\n3,6\n"), FRAME)
    assert model.speed_km_s("P", np.outer([-1, 2.9, 3.1], [0, 0, 1])).tolist() == [4, 4, 6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("depth,vp\n3,6\n0,4\n", "line 3: the depth is less"),
        ("depth,vp\n0,4000\n", "line 2"),
        ("depth,vp\n0,4\n3,\n", "line 3"),
        ("lat,lon,depth,vp\n-71.7,-38.7,0,4\n", "swapped"),
        ("lat,lon,depth,vp\n-38.7,-71.7,0,4\n-38.7,-71.7,5,5\n", "too few nodes"),
    ],
)
def test_a_wrong_model_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_velocity_model(saved(tmp_path, text), FRAME)


def write_dem(path, crs, west, north, cell):
    """Its western half is 500 m high, and its eastern half is void."""
    heights = np.tile(np.repeat([500, -32768], 20), (40, 1)).astype("int16")
    corner = rasterio.Affine(cell, 0, west, 0, -cell, north)
    with rasterio.open(path, "w", "GTiff", 40, 40, 1, crs, corner, "int16", -32768) as file:
        file.write(heights, 1)
    return path


@pytest.mark.parametrize(
    ("frame", "grid"),
    [
        (FRAME, ("EPSG:4326", -71.74, -38.66, 0.002)),
        (FRAME, ("EPSG:32719", 261_200, 5_717_000, 200)),
        (LocalFrame(52, -179.99), ("EPSG:4326", 179.93, 52.08, 0.004)),
    ],
)
def test_relief_in_any_projection_may_cover_a_part(tmp_path, frame, grid):
    relief = read_relief(write_dem(tmp_path / "dem.tif", *grid), frame, 15)
    heights = relief.height_m(np.array([[-2.0, 0], [2, 0], [-12, 0]]))
    assert np.array_equal(heights, [500, np.nan, np.nan], equal_nan=True)


@pytest.mark.parametrize(("crs", "cause"), [("EPSG:4326", "swapped"), (None, "its projection")])
def test_relief_of_another_place_or_of_none_is_refused(tmp_path, crs, cause):
    with pytest.raises(InputError, match=cause):
        read_relief(write_dem(tmp_path / "dem.tif", crs, -38.74, -71.66, 0.002), FRAME, 15)


@pytest.mark.parametrize(
    ("corner", "cause"), [((-38.7, -71.7), "swapped"), ((265_000, 5_713_000), "degrees")]
)
def test_outlines_in_other_coordinates_are_refused(tmp_path, corner, cause):
    ring = np.add(corner, [[0, 0], [0.01, 0], [0, 0.01]]).tolist()
    path = saved(tmp_path, json.dumps({"type": "Polygon", "coordinates": [ring]}))
    with pytest.raises(InputError, match=cause):
        read_glaciers(path, FRAME)


def test_a_glaciers_name_is_plain_and_broken_json_has_a_place(tmp_path):
    ring = [[-71.7, -38.7], [-71.69, -38.7], [-71.7, -38.69]]
    feature = {"type": "Feature", "properties": {"name": "Glaciar\xa0Añil\n\x00"}}
    text = json.dumps(feature | {"geometry": {"type": "Polygon", "coordinates": [ring]}})
    assert read_glaciers(saved(tmp_path, text), FRAME)[0].name == "Glaciar Añil"
    with pytest.raises(InputError, match="line 2, column 2"):
        read_glaciers(saved(tmp_path, text[:-1] + "\n ]"), FRAME)
