"""From ocean-model output to forcing, however it was saved."""

import subprocess
import sys

import cftime
import dask
import numpy as np
import pytest
import xarray as xr
from support import UNFISHED, write_recipe

import seapodym_xr as sx
from seapodym_xr.numerics.transport.mesh import band_area
from seapodym_xr.ocean.prepare.layers import euphotic_depth

EDGES = np.array([0.0, 40, 120, 300, 600, 1100])


@pytest.fixture(scope="module")
def model():
    """A year of made-up output in CMIP6's names, across the date line, with an island and a shelf."""
    rng = np.random.default_rng(0)
    lat = np.arange(-9.0, 11, 2)
    lon = np.arange(169.0, 193, 2)
    floor = np.full((len(lat), len(lon)), 4000.0)
    floor[4:6, 2:4] = 0
    floor[3, 2] = 40
    floor[3, 3] = 300
    wet = EDGES[:-1, None, None] < floor
    deep = ("time", "lev", "lat", "lon")

    def field(low, high, units):
        return deep, np.where(wet, rng.uniform(low, high, (12, *wet.shape)), np.nan), {"units": units}

    variables = {
        "thetao": field(22, 30, "degC"),
        "uo": field(-0.2, 0.2, "m s-1"),
        "vo": field(-0.2, 0.2, "m s-1"),
        "o2": field(0.15, 0.22, "mol m-3"),
        "intpp": (deep[:1] + deep[2:], field(2e-7, 6e-7, "")[1][:, 0], {"units": "mol m-2 s-1"}),
        "lev_bnds": (("lev", "bnds"), np.stack([EDGES[:-1], EDGES[1:]], axis=1)),
    }
    time = [cftime.DatetimeNoLeap(2001, month, 16) for month in range(1, 13)]
    lev = "lev", (EDGES[1:] + EDGES[:-1]) / 2, {"units": "m", "positive": "down", "bounds": "lev_bnds"}
    return xr.Dataset(variables, {"time": time, "lev": lev, "lat": lat, "lon": lon})


@pytest.fixture(scope="module")
def plain(model):
    return sx.prepare(model).compute()


def test_layers_are_means_by_thickness_in_the_models_units(model, plain):
    cell = model.isel(time=2, lat=0, lon=0)
    prepared = plain.isel(time=2, lat=0, lon=0)
    weights = np.array([[40, 60, 0, 0, 0], [0, 20, 180, 100, 0], [0, 0, 0, 200, 400]]) / [[100], [300], [600]]
    np.testing.assert_allclose(prepared["temperature"], weights @ cell["thetao"].values)
    np.testing.assert_allclose(prepared["oxygen"], weights @ cell["o2"].values / 0.044661)
    assert prepared["primary_production"] == pytest.approx(float(cell["intpp"]) * 86400e3)
    assert plain["mask"][3, 1:4].values.tolist() == [3, 1, 2] and plain["mask"][4, 2] == 0
    assert plain["temperature"][0, 0, 3, 2] == model["thetao"][0, 0, 3, 2] and plain["temperature"][1, 0, 3, 2].isnull()


def scaled(data, **changes):
    return data.assign(
        {name: (data[name] * a + b).assign_attrs(units=units) for name, (a, b, units) in changes.items()}
    )


def with_fills(data):
    return data.assign(
        {name: data[name].fillna(fill) for name, fill in (("thetao", 1e20), ("uo", -9999), ("o2", -1e34))}
    )


def dated_by_its_end(data):
    edges = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
    about = {"units": "days since 2001-01-01", "calendar": "365_day", "bounds": "time_bnds"}
    return data.assign_coords(time=("time", edges[1:], about)).assign(
        time_bnds=(("time", "bnds"), np.c_[edges[:-1], edges[1:]])
    )


def daily(data):
    days = xr.date_range("2001-01-01", "2002-01-02")
    return data.isel(time=(days.month - 1).to_numpy()).assign_coords(time=days).assign(lev_bnds=data["lev_bnds"])


def like_nemo(data):
    lat, lon = xr.broadcast(data["lat"], data["lon"])
    data = data.assign_coords(nav_lat=lat, nav_lon=lon).drop_vars(["lat", "lon"])
    return data.rename(
        lat="y", lon="x", lev="deptht", time="time_counter", thetao="votemper", uo="vozocrtx", vo="vomecrty"
    )


SAVINGS = {
    "flipped": lambda d: d.isel(lat=slice(None, None, -1), lev=slice(None, None, -1)).transpose("lon", ..., "time"),
    "signed longitudes": lambda d: d.assign_coords(lon=(d["lon"] + 180) % 360 - 180).sortby("lon"),
    "longitudes past 360": lambda d: d.assign_coords(lon=d["lon"] + 360).rename(lon="longitude", lat="latitude"),
    "other units": lambda d: scaled(d, thetao=(1, 273.15, "K"), uo=(100, 0, "cm/s"), o2=(1000, 0, "mmol/m3")),
    "per kilogram": lambda d: scaled(d, o2=(1e6 / 1025, 0, "micromoles_per_kilogram"), vo=(100, 0, "centimeter/s")),
    "nitrogen": lambda d: scaled(d, intpp=(1000 * 16 / 106, 0, "mmolN/m2/s"), o2=(1 / 0.044661, 0, "ml/l")),
    "grams": lambda d: scaled(d, intpp=(86400 * 12011, 0, "mg C m-2 d-1")),
    "heights in cm": lambda d: d.drop_vars("lev_bnds").assign_coords(
        lev=("lev", -100 * d["lev"].values, {"units": "cm", "positive": "up"})
    ),
    "gregorian": lambda d: d.assign_coords(time=xr.date_range("2001", periods=12, freq="MS")),
    "months since": lambda d: d.assign_coords(
        time=("time", np.arange(12) + 12.5, {"units": "months since 2000-01-01"})
    ),
    "dated by its end": dated_by_its_end,
    "daily": daily,
    "undeclared fills": with_fills,
    "like NEMO": like_nemo,
    "other spellings": lambda d: scaled(d, thetao=(1, 0, "Deg. C"), o2=(1 / 0.044661, 0, "milliliters_per_liter")),
    "bounds in other units": lambda d: d.assign_coords(
        lev=(100 * d["lev"]).assign_attrs(units="centimeters", bounds="edges")
    ).assign(edges=d["lev_bnds"].assign_attrs(units="m").variable),
    "currents of 0 below the floor": lambda d: d.assign(uo=d["uo"].fillna(0)),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_the_same_ocean_saved_otherwise_gives_the_same_forcing(model, plain, saving, tmp_path):
    SAVINGS[saving](model).to_netcdf(tmp_path / "ocean.nc")
    xr.testing.assert_allclose(sx.prepare(tmp_path / "ocean.nc").compute(), plain, rtol=1e-12, atol=1e-14)


def test_and_the_same_run_through_the_commands(model, plain, tmp_path):
    other = SAVINGS["flipped"](SAVINGS["other units"](SAVINGS["signed longitudes"](model)))
    for name in ("thetao", "uo", "vo", "o2", "intpp"):
        for half in (0, 1):
            other[[name, "lev_bnds"]].isel(time=slice(6 * half, 6 * half + 6)).to_netcdf(tmp_path / f"{name}{half}.nc")
    for command in (["prepare", "*.nc", "-o", "ocean.zarr"], ["forage", "ocean.zarr", "-o", "forcing.zarr"]):
        subprocess.run([sys.executable, "-m", "seapodym_xr", *command], cwd=tmp_path, check=True)
    recipe = write_recipe(tmp_path, UNFISHED | {"forcing.source": "forcing.zarr"})
    expected = plain.seapodym.with_forage().seapodym.simulate(recipe)["density"]
    np.testing.assert_allclose(sx.open_experiment(recipe).simulate()["density"], expected, rtol=1e-9)


def test_nothing_is_read_early(model):
    def refuse(*arguments, **options):
        raise AssertionError("computed too early")

    lazy = model.chunk(time=3).assign(
        lev_bnds=model["lev_bnds"], chl=(0 * model["thetao"] + 0.1).assign_attrs(units="mg m-3").chunk()
    )
    with dask.config.set(scheduler=refuse):
        assert sx.prepare(lazy, cell_size=4, layers="euphotic").seapodym.with_forage()["forage_biomass"].chunks


def test_packing_and_land_as_zero(model, plain, tmp_path):
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 20, "_FillValue": -32767}
    model.to_netcdf(tmp_path / "packed.nc", encoding={"thetao": packing})
    for source in (tmp_path / "packed.nc", xr.open_dataset(tmp_path / "packed.nc", decode_cf=False)):
        xr.testing.assert_allclose(sx.prepare(source)["temperature"].compute(), plain["temperature"], atol=1e-3)
    xr.testing.assert_allclose(sx.prepare(model.fillna(0), land_value=0).compute(), plain)


def test_a_climatology_stands_beside_a_series(model, plain):
    later = model.assign_coords(time=[date.replace(year=2002) for date in model["time"].values])
    series = xr.concat([model, later], "time", data_vars="minimal").drop_vars("o2")
    oxygen = model[["o2", "lev_bnds"]].assign_coords(time=[date.replace(year=1955) for date in model["time"].values])
    with pytest.raises(sx.InputError, match="as a climatology"):
        sx.prepare([series, oxygen])
    found = sx.prepare([series, oxygen], climatologies=["oxygen"])
    np.testing.assert_allclose(found["oxygen"][:, 12:], plain["oxygen"])
    mean_year = sx.prepare(series, as_climatology=True)
    np.testing.assert_allclose(mean_year["temperature"].transpose("layer", "month", ...), plain["temperature"])


def test_layers_by_euphotic_depth_and_production_by_depth(model):
    np.testing.assert_allclose(euphotic_depth(np.array([0.05, 0.1, 1, 3])), [97.38, 78.17, 36.12, 23.84], atol=0.005)
    even = 0 * model["thetao"] + 1
    sources = model.drop_vars("intpp").assign(
        chl=(1e-7 * even).assign_attrs(units="kg m-3"), nppv=even.assign_attrs(units="mg m-3 day-1")
    )
    found = sx.prepare(sources, layers="euphotic").isel(time=0, lat=0, lon=0)
    cell = model["thetao"][0, :, 0, 0].values
    floor = 1.5 * float(euphotic_depth(0.1))
    assert float(found["temperature"][0]) == pytest.approx((40 * cell[0] + (floor - 40) * cell[1]) / floor)
    assert float(found["primary_production"]) == pytest.approx(1100 / 12.011)


@pytest.mark.parametrize(
    ("layers", "floors"),
    [("euphotic:1,3", [80, 240, 1000]), ("euphotic:0.5, 2, 9", [40, 160, 720]), ("euphotic", [120, 360, 840])],
)
def test_multiples_of_an_even_euphotic_depth_are_fixed_floors(model, layers, floors):
    sources = model.assign(zeu=(0 * model["intpp"] + 80).assign_attrs(units="m"))
    found = sx.prepare(sources, layers=layers)
    xr.testing.assert_allclose(found.compute(), sx.prepare(sources, layers=floors).compute(), rtol=1e-12)
    assert found.attrs["layers"] == layers


@pytest.mark.parametrize("multiples", ["", "1", "3,1", "0,1", "1,nan", "1;3", "1,2,3,4"])
def test_bad_euphotic_multiples(model, multiples):
    with pytest.raises(sx.InputError, match="rising multiples"):
        sx.prepare(model, layers=f"euphotic:{multiples}")


def test_only_the_box_is_read_and_checked(model, plain):
    broken = model.assign(o2=model["o2"].where(model["lon"] < 190, -5))
    xr.testing.assert_allclose(sx.prepare(broken, box=(168, 180, -10, 10)).compute(), plain.sel(lon=slice(168, 180)))


def test_relief_gives_the_mask_and_the_topography_index(model):
    lat = np.arange(-9.5, 10)
    lon = np.arange(168.5, 192)
    height = xr.DataArray(np.full((20, 24), -3000.0), {"lat": lat, "lon": lon}, name="elevation", attrs={"units": "m"})
    height[:2, :2] = 500
    height[:2, 2] = -20
    height[0, 4:6] = 10
    height[:2, 6:8] = -200
    found = sx.prepare([model, height]).isel(lat=0, lon=slice(4))
    assert found["mask"].values[[0, 1, 3]].tolist() == [0, 3, 2]
    np.testing.assert_allclose(found["topography"][[0, 1, 3]], [0, 0.5, 1])


def test_regridding_conserves_the_total_round_the_globe():
    lat = np.arange(-59.0, 60, 2)
    lon = np.arange(-180.0, 182, 2)  # the seam's column is there twice
    values = np.random.default_rng(0).uniform(10, 60, (len(lat), len(lon)))
    values[:, -1] = values[:, 0]
    field = xr.DataArray(values, {"lat": lat, "lon": lon}, name="primary_production", attrs={"units": "mmol m-2 day-1"})
    coarse = sx.prepare(field, box=(0, 360, -60, 60), cell_size=6)["primary_production"]
    total = (values[:, :-1] * band_area(lat, 2, 2)[:, None]).sum()
    assert float((coarse * band_area(coarse["lat"], 6, 6)).sum()) == pytest.approx(total, rel=1e-12)


def turned_grid(standard_name):
    """Its x axis points 30 degrees north of east, and a current of 1 m/s runs along it."""
    y, x = np.meshgrid(np.arange(-20.0, 20, 0.5), np.arange(-20.0, 20, 0.5), indexing="ij")
    cos = np.cos(np.pi / 6)
    sin = np.sin(np.pi / 6)
    lat = x * sin + y * cos
    lon = 180 + x * cos - y * sin
    dims = ("layer", "j", "i")
    about = [
        {"units": "m/s"} | ({"standard_name": standard_name.format(axis)} if standard_name else {}) for axis in "xy"
    ]
    ones = np.ones((3, *x.shape))
    variables = {
        "thetao": (dims, ones * (20 + lat / 4), {"units": "degC"}),
        "uo": (dims, ones, about[0]),
        "vo": (dims, 0 * ones, about[1]),
    }
    return xr.Dataset(variables, {"latitude": (dims[1:], lat), "longitude": (dims[1:], (lon + 180) % 360 - 180)})


def test_a_curvilinear_grid_is_regridded_and_its_currents_are_turned():
    grid = {"box": (174, 186, -6, 6), "cell_size": 2}
    found = sx.prepare(turned_grid("sea_water_{}_velocity"), **grid).compute()
    assert abs(found["temperature"] - 20 - found["lat"] / 4).max() < 0.01
    assert abs(found["eastward_current"] - 0.866).max() < 0.002 and abs(found["northward_current"] - 0.5).max() < 0.002
    stored = turned_grid("sea_water_{}_velocity").transpose("i", ...).isel(i=slice(None, None, -1))
    xr.testing.assert_allclose(sx.prepare(stored, **grid).compute(), found)
    with pytest.raises(sx.InputError, match="which way its currents point"):
        sx.prepare(turned_grid(None), **grid)
    xr.testing.assert_identical(sx.prepare(turned_grid(None), currents="grid", **grid).compute(), found)


def one_bad_month(data):
    return data.assign(thetao=(data["thetao"] + 273.15 * (data["time"].dt.month == 8)).assign_attrs(units="degC"))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (one_bad_month, {}, "thetao: its values in 2001-08-16 come to 29"),
        (lambda d: scaled(d, o2=(1, 0, "mL/L")), {}, "o2: its values .* no ocean has"),
        (lambda d: scaled(d, o2=(1, 0, "%")), {}, "cannot be converted"),
        (lambda d: d.assign(uo=d["uo"].drop_attrs(deep=False)), {}, "uo: it has no units"),
        (lambda d: d.rename(intpp="tpp"), {}, "carbon or nitrogen"),
        (lambda d: d.fillna(0), {}, "exactly 0"),
        (lambda d: d.assign(o2=d["o2"].fillna(0)), {}, "o2: .* exactly 0"),
        (lambda d: daily(d).isel(time=slice(14, 45)), {}, "no whole month"),
        (lambda d: d.drop_isel(time=4), {}, "no whole month 2001-05"),
        (lambda d: d.assign(temp=d["thetao"]), {}, "could be temp or thetao"),
        (lambda d: d.isel(lev=slice(3)), {}, "from 20 to 300 m"),
        (lambda d: d.isel(lev=0), {}, "no depth axis"),
        (lambda d: d.expand_dims(member=2), {}, "axis 'member'"),
        (lambda d: d, {"box": (100, 200, -9, 9), "cell_size": 2}, "smaller box"),
        (lambda d: d, {"names": {"temprature": "thetao"}}, "Did you mean 'temperature'"),
    ],
)
def test_mistakes(model, change, options, message):
    with pytest.raises(sx.InputError, match=message):
        sx.prepare(change(model), **options).compute()


def test_real_files_on_three_grids_agree(data):
    grid = {"box": (100, 300, -60, 60), "cell_size": 4}
    files = sorted((data / "ocean").glob("*.nc"))
    observed, *modelled = (sx.prepare(file, **grid)["sst"].isel(time=0, drop=True).compute() for file in files)
    assert len(modelled) == 2 and all(
        xr.corr(observed, one) > 0.9 and abs(one - observed).mean() < 1.5 for one in modelled
    )
    with pytest.raises(sx.InputError, match=r"curvilinear.*--cell-size"):
        sx.prepare(files[1])


def test_an_exported_run_holds_the_forcing_and_runs(plain, parfile, tmp_path):
    forcing = plain.seapodym.with_forage()
    with pytest.warns(sx.SeapodymWarning, match="goes without it"):
        forcing.seapodym.export(tmp_path / "run", parfile)
    again = sx.open_forcing(tmp_path / "run/parfile.xml")
    for name in ("temperature", "northward_current", "forage_biomass", "mask"):
        np.testing.assert_allclose(again[name], forcing[name].fillna(0), rtol=1e-6)
    with pytest.warns(sx.SeapodymWarning, match="no record"):
        assert sx.open_experiment(tmp_path / "run/parfile.xml").simulate()["adult_biomass"].min() > 0
    with pytest.raises(sx.OutputError, match="already exists"):
        forcing.seapodym.export(tmp_path / "run", parfile)


def test_a_field_that_is_all_gaps_at_depth_is_refused(model):
    shallow = model.assign(o2=model["o2"].where(model["lev"] < 500))
    with pytest.raises(sx.InputError, match="o2: it has no values below 600 m"):
        sx.prepare(shallow).compute()


def test_currents_of_zero_on_land_stay_out_of_coastal_means(model):
    zeroed = model.assign(uo=model["uo"].fillna(0))
    xr.testing.assert_allclose(*(sx.prepare(one, cell_size=6)["eastward_current"] for one in (model, zeroed)))
