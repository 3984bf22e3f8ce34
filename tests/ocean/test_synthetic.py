"""The built-in oceans: any box, in either convention of longitude, with the features of its basin."""

import tomllib

import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import label
from support import write_recipe

import seapodym_xr as sx
from seapodym_xr.config.recipe.built_in import BuiltIn, TwentyLayers
from seapodym_xr.ocean.synthetic.pacific import pacific_depth, synthetic_ocean
from seapodym_xr.ocean.synthetic.world import world_depth


def ocean(west, east, kind=BuiltIn, **keys):
    table = kind(**{"west": west, "east": east, "south": -30, "north": 30, "cell_size": 4, "years": 1} | keys)
    return table.open(30, "recipe.toml")[0]


def recipe(folder, name, west, east, fleet_lon, changes=None):
    """A shipped recipe in another box, with its first fleet alone."""
    box = {"west": west, "east": east, "south": -20, "north": 20, "cell_size": 5, "years": 1}
    path = write_recipe(folder, {"forcing.built_in": box, "forcing.step": None}, name)
    first, *others = tomllib.loads(path.read_text("utf-8"))["fisheries"]
    moved = {"forcing.built_in": box, "forcing.step": None, f"fisheries.{first}.synthetic.lon": fleet_lon}
    moved |= {f"fisheries.{other}": None for other in others}
    return write_recipe(folder, moved | (changes or {}), name)


@pytest.fixture(scope="module")
def world():
    return ocean(0, 360, cell_size=2, south=-40, north=40)


def at(field, lon, lat):
    return field.sel(lon=lon % 360, lat=lat, method="nearest")


@pytest.mark.parametrize("kind", [BuiltIn, TwentyLayers])
@pytest.mark.parametrize("boxes", [[(-60, 16), (300, 16), (300, 376)], [(140, 240), (140, -120), (-220, -120)]])
def test_the_convention_of_longitude_does_not_matter(kind, boxes):
    first, *others = (ocean(*box, kind) for box in boxes)
    for other in others:
        xr.testing.assert_identical(first, other)


def test_a_pacific_box_has_the_pacific_ocean_unless_all_basins_are_asked_for():
    pacific = ocean(200, 300)
    xr.testing.assert_identical(pacific, synthetic_ocean(pacific_depth(4, 200, 300, -30, 30), 2001, 1, 30, 0))
    assert at(pacific["mask"], -75, 14) == 0
    assert at(ocean(200, 300, all_basins=True)["mask"], -75, 14) == 3
    assert ocean(-80, -60, south=12)["mask"].any()  # a box with no Pacific in it


def test_the_coast_is_the_real_one(world):
    for place in [(20, 5), (78, 20), (-55, -10), (135, -25), (47, -19)]:
        assert at(world["mask"], *place) == 0
    for place in [(0, -5), (65, 15), (88, 12), (-91, 25), (-30, 10), (180, 0)]:
        assert at(world["mask"], *place) == 3


@pytest.mark.parametrize("cell_size", [0.5, 1, 2, 2.5, 3, 4, 5, 6])
def test_central_america_is_closed(cell_size):
    depth = world_depth(cell_size, 240, 330, -20, 30)
    seas = depth.copy(data=label(depth > 0)[0])
    assert 0 < at(seas, -110, 0) != at(seas, -40, 20) > 0


def test_fields_are_plausible_at_sea(world):
    limits = {
        "sst": (10, 32),
        "temperature": (3, 31),
        "eastward_current": (-1, 1),
        "northward_current": (-1, 1),
        "oxygen": (0.1, 6),
        "primary_production": (5, 250),
        "forage_biomass": (0.05, 10),
    }
    for name, (least, most) in limits.items():
        assert (world[name].notnull() == (world["mask"] > 0)).all()
        assert least < world[name].min() and world[name].max() < most, name
    assert world["temperature"].diff("layer").max() < 0


def test_each_basin_has_its_features(world):
    january = world.isel(time=0)
    july = world.isel(time=6)
    oxygen = july["oxygen"].isel(layer=1)
    assert at(oxygen, 65, 17) < 1 < at(oxygen, 5, -11) < 2 < 3.5 < at(oxygen, -75, 15)
    assert at(july["primary_production"], 55, 11) > 2 * at(january["primary_production"], 55, 11)
    assert at(january["eastward_current"][0], 65, 11) < 0 < at(july["eastward_current"][0], 65, 11)
    assert at(july["sst"], -9, -1) < at(january["sst"], -9, -1) - 2
    assert at(july["sst"], 11, -21) < at(july["sst"], -31, -21) - 3


def test_the_atlantic_warms():
    warmed = ocean(-60, 16, years=8, warming=3)
    change = warmed.isel(time=-1) - warmed.isel(time=47)
    assert float(change["sst"].mean()) == pytest.approx(3 * (95.5**3 - 47.5**3) / 96**3, rel=0.02)
    assert change["oxygen"].max() < 0


@pytest.mark.parametrize(
    ("name", "west", "east", "fleet_lon"),
    [("toy", -50, 15, -5), ("toy", 40, 110, 60), ("toy", -180, 180, 0), ("apecosm", -50, 15, -5)],
)
def test_fish_live_and_are_caught_in_any_basin(tmp_path, name, west, east, fleet_lon):
    run = sx.open_experiment(recipe(tmp_path, name, west, east, fleet_lon)).simulate()
    catch = run["predicted_catch"].sum(["fishery", "time", "lat"])
    offset = (run["lon"] - fleet_lon + 180) % 360 - 180
    assert np.isfinite(run["total_biomass"].sum()) and run["total_biomass"].min() >= 0
    assert catch.where(offset < 0).sum() > 0 and catch.where(offset > 5).sum() > 0
    assert abs(offset.weighted(catch).mean()) < 10


def test_a_fleet_in_another_basin_is_refused(tmp_path):
    with pytest.raises(sx.InputError, match=r"synthetic has no deep water.*Move its lon"):
        sx.open_experiment(recipe(tmp_path, "toy", -50, 15, 160)).simulate()


def test_a_box_wider_than_the_globe_is_refused(tmp_path):
    with pytest.raises(sx.InputError, match="more than 360 degrees apart"):
        sx.open_experiment(recipe(tmp_path, "toy", -100, 300, 0))
