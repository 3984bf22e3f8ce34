"""Forcing datasets, and sums over a run's regions."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import UNFISHED, random_ocean, small, write_recipe

import seapodym_xr as sx


@pytest.fixture(scope="module")
def ocean():
    return random_ocean(np.arange(2.5, 30, 5), np.arange(167.5, 200, 5), 12)


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    return write_recipe(tmp_path_factory.mktemp("recipe"), UNFISHED)


@pytest.fixture(scope="module")
def run(ocean, recipe):
    return ocean.seapodym.simulate(recipe, outputs=["total_biomass", "adult_biomass", "spawning_habitat"])


def in_units(name, units, scale, offset=0):
    return lambda data: data.assign({name: (data[name] * scale + offset).assign_attrs(units=units)})


def as_climatology(data):
    by_month = data["oxygen"].rename(time="month").assign_coords(month=range(1, 13))
    return data.assign(oxygen=by_month[:, ::-1])


SAME = {
    "flipped": lambda data: data.isel(lat=slice(None, None, -1), lon=slice(None, None, -1)).transpose("lon", ...),
    "signed longitudes": lambda data: data.assign_coords(lon=(data["lon"] + 180) % 360 - 180).sortby("lon"),
    "another calendar": lambda data: data.convert_calendar("standard", use_cftime=False),
    "kelvin": in_units("temperature", "K", 1, 273.15),
    "cm/s": in_units("eastward_current", "cm s-1", 100),
    "per year": in_units("primary_production", "mol m-2 yr-1", 0.36525),
    "wet weight": in_units("forage_biomass", "g WW m-2", 1),
    "groups in another order": lambda data: data.isel(forage=[3, 1, 0, 5, 2, 4]),
    "climatology": as_climatology,
    "NaN for a mask": lambda data: (
        data.where(data["mask"] > 0)
        .assign(temperature=data["temperature"].where(data["mask"] > xr.DataArray([0, 1, 2], dims="layer")))
        .drop_vars("mask")
    ),
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_the_same_ocean_in_another_form_gives_the_same_run(ocean, recipe, run, change):
    other = change(ocean).seapodym.simulate(recipe, outputs=["total_biomass"])
    np.testing.assert_allclose(other["total_biomass"], run["total_biomass"], rtol=1e-9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.rename(oxygen="oxygn"), "no variable 'oxygen'. Did you mean 'oxygn'"),
        (lambda data: data.rename(lat="latitude"), "coordinate 'lat'"),
        (lambda data: data.isel(lon=[0, 1, 2, 4, 5]), "not evenly spaced"),
        (lambda data: data.drop_isel(time=4), "steps are not equal"),
        (lambda data: data.assign(temperature=data["temperature"] + 273), "Check the units"),
        (in_units("oxygen", "m/s", 1), "oxygen: the units 'm/s' cannot be converted"),
        (lambda data: data.assign(oxygen=data["oxygen"].where(data["time"].dt.month != 3)), "2001-03 .* Fill the gap"),
        (in_units("forage_biomass", "g C m-2", 1), "forage_biomass: it is in g C m-2 .* must be wet weight"),
        (lambda data: data.seapodym.with_forage(preset="zooplankton", spin_up_years=0), "must be wet weight"),
        (lambda data: as_climatology(data).assign_coords(month=list("JFMAmjyaSOND")), "numbered from 1 to 12"),
        (lambda data: data.assign(mask=data["mask"].clip(0, 1)), "number of layers"),
        (lambda data: data.assign(topography=data["mask"] * 1000), "not a depth"),
        (lambda data: data.assign_coords(forage=list("abcdef")), "day_layer and night_layer"),
    ],
)
def test_validate_names_the_fault(ocean, change, message):
    with pytest.raises(sx.InputError, match=message):
        change(ocean).seapodym.validate()


def test_regions_are_summed_by_area(run):
    tonnes = run.seapodym.biomass()
    assert tonnes.attrs["units"] == "t" and (tonnes.sum() > run.seapodym.biomass("adult").sum() > 0)
    boxes = {"west": (160, 181, -5, 40), "east": (-179, -150, -5, 40), "north": run["lat"] + 0 * run["lon"] > 15}
    totals = run.seapodym.by_region(boxes)
    np.testing.assert_allclose(totals.sel(region=["west", "east"]).sum("region"), tonnes.sum(["lat", "lon"]))
    west = tonnes.sel(lon=slice(180)).sum(["lat", "lon"]) + tonnes.sel(lon=182.5).sum("lat") / 5
    np.testing.assert_allclose(totals.sel(region="west"), west)
    np.testing.assert_allclose(totals.sel(region="north"), tonnes.sel(lat=slice(15, None)).sum(["lat", "lon"]))
    mean = run.seapodym.by_region({"all": (0, 360, -90, 90)}, "spawning_habitat")
    expected = run["spawning_habitat"].weighted(np.cos(np.radians(run["lat"]))).mean(["lat", "lon"])
    np.testing.assert_allclose(mean.sel(region="all"), expected)
    with pytest.raises(sx.InputError, match="outside the grid"):
        run.seapodym.by_region({"atlantic": (-50, -20, 0, 10)})
    with pytest.raises(sx.InputError, match="weights outside 0 to 1"):
        run.seapodym.by_region({"numbered": xr.full_like(run["cell_area"], 3)})


def test_a_month_without_data_has_no_regional_total(run):
    gappy = run.assign(total_biomass=run["total_biomass"].where(run["time"] != run["time"][1]))
    totals = gappy.seapodym.by_region({"all": (0, 360, -90, 90)})
    assert np.flatnonzero(totals.isnull()).tolist() == [1]


@pytest.mark.parametrize(
    ("labels", "order"),
    [(["surface", "middle", "deep"], 1), ([-50, -250, -700], 1), ([-50, -250, -700], -1), ([50, 250, 700], -1)],
)
def test_layers_are_taken_from_the_top_whatever_their_labels(ocean, labels, order):
    labelled = ocean.assign_coords(layer=labels).isel(layer=slice(None, None, order))
    xr.testing.assert_equal(labelled.seapodym.validate().drop_vars("layer"), ocean.seapodym.validate())


def test_catch_does_not_depend_on_the_grid_or_the_step(tmp_path):
    """In a uniform, still ocean, a record's predicted catch is q E times the exploitable density."""
    (tmp_path / "catch.txt").write_text("1\n2\n1 2001 1 15 S 2 182 4 50 1\n1 2001 1 15 S 60 182 4 50 7\n")
    gear = {"selectivity": "saturating", "parameters": {"catchability": 1e-9, "selectivity_shape": 1e-9}}
    changes = {"fisheries": {"S1": gear | {"catch_units": "fish"}}, "fishing.catch": ["catch.txt"]}
    recipe = write_recipe(
        tmp_path, UNFISHED | changes | {"run.skipped_steps": 0, "species.skipjack.cohorts.juveniles.count": 0}
    )
    for size, frequency, steps in ((1, "MS", 2), (3, "MS", 2), (3, "D", 40)):
        ocean = random_ocean(np.arange(-3.0, 8, size), np.arange(177.0, 188, size), steps, frequency=frequency)
        ocean = ocean.map(lambda field: xr.full_like(field, 0 if "current" in field.name else 3))
        start = xr.DataArray(np.eye(17)[-1] * 2, dims="cohort") * xr.ones_like(ocean["mask"])
        immortal = {"predation_mortality": 0, "senescence_mortality": 0, "migration_food_saturation": 0}
        run = ocean.seapodym.simulate(recipe, immortal | {"sustainable_speed": 0, "recruitment_rate": 0}, start=start)
        assert float(run.seapodym.catch().sum()) == pytest.approx(1e-9 * (120 * 1.852) ** 2 * 50 * 2, rel=1e-6)
        assert float(run["observed_catch"].sum()) == pytest.approx(1)


def test_an_experiment_keeps_its_ocean_when_the_callers_dataset_changes(ocean, recipe, run):
    own = ocean.copy(deep=True)
    experiment = sx.open_experiment(recipe).with_forcing(own)
    own["temperature"] -= 2
    own["oxygen"] = own["oxygen"] / 2
    xr.testing.assert_allclose(experiment.without_fishing().simulate()["total_biomass"], run["total_biomass"])


@pytest.mark.parametrize("in_recipe", [True, False])
def test_an_experiment_keeps_its_ocean_when_the_working_directory_changes(ocean, run, in_recipe, tmp_path, monkeypatch):
    for name, cooling in (("here", 0), ("there", 2)):
        (tmp_path / name).mkdir()
        ocean.assign(temperature=ocean["temperature"] - cooling).to_netcdf(tmp_path / name / "ocean.nc")
    monkeypatch.chdir(tmp_path / "here")
    experiment = small(Path(), UNFISHED | {"forcing": {"source": "ocean.nc"}} if in_recipe else UNFISHED)
    experiment = experiment if in_recipe else experiment.with_forcing("ocean.nc")
    monkeypatch.chdir(tmp_path / "there")
    np.testing.assert_allclose(experiment.without_fishing().simulate()["total_biomass"], run["total_biomass"])


def test_forcing_in_the_standard_form_can_be_prepared_again(ocean):
    standard = ocean.seapodym.validate()
    yearly = in_units("primary_production", "mol C m-2 year-1", 0.36525)(standard)
    again = sx.prepare(yearly)
    expected = ocean["primary_production"].where(ocean["mask"] > 0)
    np.testing.assert_allclose(again["primary_production"], expected)
    assert "layers" not in again.attrs
    with pytest.raises(sx.InputError, match="layers cannot be changed"):
        sx.prepare(standard, layers=(50, 200, 500))
    with pytest.raises(sx.InputError, match="must be wet weight"):
        sx.prepare(standard, units={"forage_biomass": "gC/m2"})
