import numpy as np
import pytest
import xarray as xr
from support import random_ocean

import seapodym_xr as sx
from seapodym_xr.formulations.daylight import daylight_fraction
from seapodym_xr.formulations.forage import laws
from seapodym_xr.numerics.transport.mesh import band_area


def still_water(temperature, production, steps=12, frequency="MS"):
    ocean = random_ocean(np.arange(-2.0, 3, 2), np.arange(180.0, 186, 2), steps, frequency=frequency)
    values = {
        "temperature": temperature,
        "primary_production": production,
        "eastward_current": 0,
        "northward_current": 0,
    }
    return ocean.assign(
        {name: 0 * ocean[name] + value for name, value in values.items()} | {"mask": 0 * ocean["mask"] + 3}
    )


@pytest.mark.parametrize(
    ("temperature", "felt", "age", "life", "plain_life"),
    [
        (0, 0, 527, 2109, 2109),
        (10, 9.6466, 157.807, 631.526, 604.239),
        (20, 18.6348, 51.308, 205.330, 173.117),
        (28, 25.3953, 22.038, 88.195, 63.686),
    ],
)
def test_time_scales(temperature, felt, age, life, plain_life):
    own, plain = (laws.felt_temperature(xr.DataArray([temperature] * 2, dims="layer"), 0.4, on) for on in (True, False))
    found = (
        own,
        laws.age_at_recruitment(own, 527, 0.125),
        1 / laws.mortality(own, 2109, 0.125),
        1 / laws.mortality(plain, 2109, 0.125),
    )
    np.testing.assert_allclose(found, [felt, age, life, plain_life], atol=5e-4)


def test_daylight_and_source():
    assert daylight_fraction(np.array([0, 45]), 172, 0) == pytest.approx([0.5, 0.64279], abs=5e-6)
    assert laws.source(40, 0.0042, 0.17, 0.0948) == pytest.approx(0.0027075, abs=5e-8)


@pytest.mark.parametrize(
    ("preset", "temperature", "production", "expected", "precision"),
    [
        ("micronekton", 28, 40, 0.23879, 5e-6),
        ("zooplankton", 0, 300 / 12.011, 7.506, 5e-4),
        ("zooplankton", 35, 300 / 12.011, 0.0715, 5e-5),
    ],
)
@pytest.mark.parametrize(("steps", "frequency"), [(12, "MS"), (73, "5D")])
def test_steady_biomass_whatever_the_step(preset, temperature, production, expected, precision, steps, frequency):
    found = still_water(temperature, production, steps, frequency).seapodym.with_forage(preset=preset, spin_up_years=1)
    np.testing.assert_allclose(found["forage_biomass"].sel(forage="epi"), expected, atol=precision)


def test_biomass_follows_a_rise_in_production_after_the_age_of_recruitment():
    ocean = still_water(10, 0, 73 * 13, "5D")
    ocean["primary_production"][73 * 10 :] = 40
    found = ocean.seapodym.with_forage(
        preset="zooplankton", overrides={"recruitment_age": 527, "life_span": 2109}, spin_up_years=0
    )
    days, felt = 5 * np.arange(73 * 3 + 1), 10 / (1 + 10 / 273)
    life, source = 2109 * np.exp(-0.15 * felt), 40 * 0.1668 * 0.012011
    exact = source * life * -np.expm1(-np.maximum(days - 527 * np.exp(-0.11 * felt), 0) / life)
    np.testing.assert_allclose(
        found["forage_biomass"][0, 73 * 10 :, 1, 1], (exact[1:] + exact[:-1]) / 2, atol=0.002 * exact.max()
    )


def test_without_deaths_transport_keeps_all_that_was_produced():
    ocean = random_ocean(np.arange(50.0, 70, 4), np.arange(170.0, 200, 5), 144)
    ocean["primary_production"] *= xr.DataArray((np.arange(144) >= 120) & (np.arange(144) < 125), dims="time")
    last = ocean.seapodym.with_forage({"life_span": 1e18, "diffusivity": 500}, spin_up_years=0)["forage_biomass"][:, -1]
    area = band_area(ocean["lat"], 5, 4)
    for name, layers, share in (("epi", 1, 0.17), ("mmeso", 2, 0.22), ("hmbathy", 3, 0.2)):
        produced = (
            30 * 0.0948 * 0.0042 * share * ocean["primary_production"].where(ocean["mask"] >= layers) * area
        ).sum()
        assert float((last.sel(forage=name) * area).sum()) == pytest.approx(float(produced), rel=1e-11)
        assert last.sel(forage=name).where(ocean["mask"] < layers).sum() == 0


def test_lazy_equals_eager_on_any_axes():
    ocean = random_ocean(np.arange(-10.0, 15, 5), np.arange(-10.0, 20, 5), 30)
    eager = ocean.seapodym.with_forage(spin_up_years=1)["forage_biomass"]
    lazy = ocean.isel(lat=slice(None, None, -1)).chunk(time=7).seapodym.with_forage(spin_up_years=1)["forage_biomass"]
    assert lazy.chunks and (eager.isel(time=0, forage=0).isnull() == (ocean["mask"] == 0)).all()
    xr.testing.assert_identical(lazy.compute().sortby("lat"), eager)


def test_mistakes():
    for options, message in [({"preset": "tuna"}, "no preset"), ({"overrides": {"share/epi": 2}}, "from 0 to 1")]:
        with pytest.raises(sx.InputError, match=message):
            still_water(20, 40).seapodym.with_forage(**options)


def test_the_pattern_on_real_forcing_is_like_spcs_away_from_the_closed_edges(data):
    forcing = sx.open_forcing(data / "reference/1-skipjack-unfished/parfile.xml").compute()
    inner = {"lat": slice(-20, 20), "lon": slice(165, 245)}
    own, theirs = (one["forage_biomass"].mean("time").sel(inner) for one in (forcing.seapodym.with_forage(), forcing))
    assert (xr.corr(own, theirs, ["lat", "lon"]) > 0.6).all()
