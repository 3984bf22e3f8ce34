"""`prepare` with steps other than months."""

import numpy as np
import pytest
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.cli.main import main
from seapodym_xr.ocean.axes import timeline_of


def series(values, freq="D", start="2000-01-01", calendar="standard", name="tos", units="degC"):
    time = xr.date_range(start, periods=len(values), freq=freq, calendar=calendar)
    field = xr.DataArray(values, {"time": time}, "time", attrs={"units": units})
    return field.expand_dims(lat=[-2.0, 0, 2], lon=[178.0, 180, 182]).to_dataset(name=name)


def at_centre(forcing, name="sst"):
    return forcing[name].sel(lat=0, lon=180).to_numpy()


VALUES = np.random.default_rng(0).uniform(20, 30, 400)


@pytest.mark.parametrize(
    ("freq", "start", "per_day", "calendar", "step"),
    [
        ("D", "2000-01-01", 1, "standard", 7),
        ("D", "2000-01-01 12:00", 1, "noleap", 7),
        ("6h", "2000-01-01", 4, "standard", 7),
        ("6h", "2000-01-01 03:00", 4, "360_day", 10),
    ],
)
def test_finer_sources_give_exact_means(freq, start, per_day, calendar, step):
    forcing = sx.prepare(series(VALUES[:90], freq, start, calendar), step=step)
    size = step * per_day
    count = 90 // size
    np.testing.assert_allclose(at_centre(forcing), VALUES[: count * size].reshape(count, size).mean(1), rtol=1e-13)
    timeline = timeline_of(forcing, "forcing")
    assert timeline.step_days == step
    assert timeline.edges[0] == 12 * 2000


def test_five_day_means_count_by_their_overlap():
    forcing = sx.prepare(series(VALUES[:14], "5D", "2000-01-03 12:00"), step=7)
    np.testing.assert_allclose(at_centre(forcing), np.repeat(VALUES[:14], 5).reshape(10, 7).mean(1), rtol=1e-13)


def test_a_period_sets_the_first_day():
    forcing = sx.prepare(series(VALUES), step=7, period=("2000-02-03", "2000-02"))
    np.testing.assert_allclose(at_centre(forcing), VALUES[33:61].reshape(4, 7).mean(1), rtol=1e-13)
    assert str(forcing["time"].values[0]) == "2000-02-06 12:00:00"


def test_coarser_sources_are_interpolated_with_a_warning():
    middles = np.array([15.5, 45.5, 75.5, 106])  # of the first months of 2000, in days
    monthly = series(50 + middles / 10, "MS", name="zeu", units="m")
    with pytest.warns(sx.SeapodymWarning, match="zeu: it is interpolated linearly"):
        forcing = sx.prepare([series(VALUES[:121]), monthly], step=7)
    expected = 50 + np.clip(3.5 + 7 * np.arange(17), 15.5, 106) / 10
    np.testing.assert_allclose(at_centre(forcing, "euphotic_depth"), expected, rtol=1e-13)
    assert forcing.attrs["history"].count("interpolated") == 1


def test_a_mean_year_is_interpolated_across_the_new_year():
    with pytest.warns(sx.SeapodymWarning, match="its mean year"):
        forcing = sx.prepare(series(VALUES[:12], "MS"), step=2, climatologies="sst", period=("2004-12-31", "2005-01"))
    assert at_centre(forcing)[0] == pytest.approx((VALUES[11] + VALUES[0]) / 2, rel=1e-13)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"step": 7}, "three quarters of the step around 2000-01-11"),
        ({"step": 0}, "number of days"),
        ({"step": "weekly"}, "number of days"),
        ({"step": 7, "as_climatology": True}, "by month"),
        ({"step": 300}, "fewer than two steps"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(sx.InputError, match=message):
        sx.prepare(series(VALUES).drop_isel(time=[8, 9]), **options)


def test_the_command_writes_weekly_layers(tmp_path, monkeypatch):
    depth = xr.DataArray([25.0, 75, 150, 300], dims="lev", attrs={"units": "m"})
    data = series(VALUES[:21], name="thetao").expand_dims(lev=4).assign_coords(lev=depth)
    data["uo"] = (data["thetao"] / 100).assign_attrs(units="m/s")
    data["vo"] = data["uo"]
    data["pp"] = (data["thetao"] / 100).assign_attrs(units="mmol C m-3 day-1")
    data.to_netcdf(tmp_path / "daily.nc")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        "sys.argv", ["seapodym-xr", "prepare", "daily.nc", "--step=7", "--layers=100,400", "-oweekly.nc"]
    )
    with pytest.raises(SystemExit, match=r"^0$"):
        main()
    forcing = xr.load_dataset(tmp_path / "weekly.nc")
    means = VALUES[:21].reshape(3, 7).mean(1)
    np.testing.assert_allclose(at_centre(forcing, "temperature"), [means, means], rtol=1e-6)
    np.testing.assert_allclose(at_centre(forcing, "eastward_current")[0], means / 100, rtol=1e-6)
    assert timeline_of(forcing, "forcing").step_days == 7
