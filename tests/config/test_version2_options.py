"""Forage, forecasts and sums by zone, as a version 2.0 parfile asks for them."""

import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import seapodym_xr as sx
from seapodym_xr.cli.commands import convert
from seapodym_xr.config.reading import read_config
from seapodym_xr.formulations.forage.parameters import forage_values

MANUAL = """
<Tr_max value="450"/> <Tr_exp value="-0.1"/> <inv_lambda_max value="1825"/> <inv_lambda_curv value="-0.1"/>
<source_frg epi="0.17" meso="0.1" mmeso="0.22" bathy="0.18" mbathy="0.13" hmbathy="0.2"/> <max_NPP value="200"/>
"""
OUTPUTS = ["total_biomass", "fishing_effort", "observed_catch"]
BUILD = '<build_forage flag="1"/>'
ZONES = """
<nb_EEZ value="2"/> <str_file_maskEEZ value="zones.txt"/>
<EEZ> <eez0 name="North West" id="-13"/> <eez1 name="Rest" id="7"/> </EEZ>
"""


@pytest.fixture
def version2(folder):
    shutil.copy(Path(__file__).parents[1] / "parfile_run/version2.xml", folder.parfile)
    catch = folder.path / "fisheries/catch.txt"
    catch.write_text(re.sub(r"\t18\.0\t", "\t5\t", catch.read_text()))
    numbers = np.full((12, 30), 7)
    numbers[:6, :11] = -13
    np.savetxt(folder.path / "ocean/zones.txt", numbers, "%d")
    return folder


def converted(folder):
    convert(folder.parfile, folder.path / "recipe.toml", False, True)
    return sx.open_experiment(folder.path / "recipe.toml")


def test_the_manuals_tags_are_the_preset(version2):
    table = read_config(version2.add(MANUAL + BUILD).set(E=0.00316, sigma_fcte=250).parfile).recipe.forcing.forage
    assert forage_values(table.preset, table.overrides) == pytest.approx(forage_values("manual", None), rel=1e-12)


def test_forage_is_built_from_its_tags_without_its_files(version2):
    plain = version2.add(MANUAL).set(max_NPP=20).open()
    assert re.search("no effect here: .*max_NPP", plain.check())
    values = {"energy_transfer": 0.004, "diffusivity": "30 nmi^2/day", "max_production": 20}
    forcing = sx.open_forcing(version2.parfile).compute()
    assert forcing["primary_production"].max() > 20
    prepared = forcing.seapodym.with_forage(values, preset="manual", transform_temperature=False)
    shutil.rmtree(version2.path / "ocean/forage")
    built = version2.add(BUILD).open()
    assert built.cost() == pytest.approx(plain.with_forcing(prepared).cost(), rel=1e-12)
    assert converted(version2).cost() == built.cost()
    opened = sx.open_forcing(version2.parfile)["forage_biomass"].compute(scheduler="synchronous")
    np.testing.assert_allclose(opened, prepared["forage_biomass"], rtol=1e-12)


def test_a_version_4_model_takes_simulated_forage(folder, monkeypatch):
    monkeypatch.chdir(folder.path)
    prepared = sx.open_forcing(folder.parfile).compute().seapodym.with_forage(spin_up_years=1)
    expected = converted(folder).with_forcing(prepared).cost()
    tables = tomllib.loads((folder.path / "recipe.toml").read_text())
    del tables["forcing"]["files"]["forage"]
    tables["forcing"]["forage"] = {"spin_up_years": 1}
    assert sx.open_experiment(tables).cost() == pytest.approx(expected, rel=1e-12)


def test_a_fished_version_4_model_warns_that_zones_change_its_cost(folder):
    converted(folder)
    with (folder.path / "recipe.toml").open("a") as recipe:
        recipe.write('\n[zones]\nmask = "ocean/mask.txt"\nids = { deep = 3 }\n')
    with pytest.warns(sx.SeapodymWarning, match="zones_regrid_records"):
        sx.open_experiment(folder.path / "recipe.toml")


def test_a_forecast_adds_years_of_average_effort_and_nothing_to_the_cost(version2):
    plain = version2.open()
    past = plain.simulate(outputs=OUTPUTS)
    cost = plain.cost()
    forecast = version2.add('<nb_yr_forecast value="2"/>').open()
    run = forecast.simulate(outputs=OUTPUTS)
    assert run.sizes["time"] == 36
    np.testing.assert_allclose(run["total_biomass"][:12], past["total_biomass"], rtol=1e-12)
    np.testing.assert_allclose(run["fishing_effort"][24:], past["fishing_effort"], rtol=1e-12)
    assert forecast.cost() == pytest.approx(cost, rel=1e-12)
    xr.testing.assert_equal(converted(version2).simulate(outputs=OUTPUTS), run)
    sx.write_old_files(forecast, version2.path / "out")
    assert xr.open_dataarray(version2.path / "out/tun_totbm.dym").sizes["time"] == 36


def test_data_from_the_forecasts_years_are_not_in_the_cost(version2):
    cost = version2.open().cost()
    for name in ("catch.txt", "lengths.txt"):
        path = version2.path / "fisheries" / name
        lines = path.read_text().splitlines()
        later = [re.sub(r"\b2001\t", "2002\t", line, count=1) for line in lines if re.match(r"(\d\t)?2001\t", line)]
        assert later
        if name == "catch.txt":
            later = [line for line in later if line.startswith("1\t")]
            first, *others = lines[1].split()
            lines[1] = "\t".join([str(int(first) + len(later)), *others])
            lines[3:3] = later
        else:
            *counts, samples = lines[0].split()
            lines[0] = "\t".join([*counts, str(int(samples) + len(later))])
            lines += later
        path.write_text("\n".join(lines))
    assert version2.open().cost() == pytest.approx(cost, rel=1e-12)
    assert version2.add('<nb_yr_forecast value="1"/>').open().cost() == pytest.approx(cost, rel=1e-12)


def test_zones_add_up_to_the_whole_grid(version2):
    experiment = version2.add(ZONES).open()
    sx.write_old_files(experiment, version2.path / "out")
    sx.write_old_files(converted(version2), version2.path / "again")
    names = "SumEEZ_North West.txt", "SumEEZ_Rest.txt", "SumDym.txt"
    corner, rest, whole = (pd.read_table(version2.path / "out" / name) for name in names)
    assert corner.equals(pd.read_table(version2.path / "again" / names[0]))
    np.testing.assert_allclose(corner["tun B tot. North West"] + rest["tun B tot. Rest"], whole["B Totaltun"], 1e-5)
    for label in ("effort S1", "obs C_tun_S1", "pred C_tun_S1"):
        np.testing.assert_allclose(corner[label] + rest[label], whole[label], 1e-5)
    run = experiment.simulate(outputs=OUTPUTS).sel(lat=slice(0, 36), lon=slice(110, 176))
    tonnes = (run["total_biomass"] * run["cell_area"]).sum(["lat", "lon"])
    np.testing.assert_allclose(corner["tun B tot. North West"], tonnes, 1e-5)
    effort = run["fishing_effort"].sel(fishery="S1")
    rate = run["observed_catch"].sel(fishery="S1") / effort.where(effort > 0)
    assert corner["Nb.obs S1"].min() > 1
    np.testing.assert_allclose(corner["obs CPUE_tun_S1"], rate.sum(["lat", "lon"]), 1e-5)
    np.testing.assert_allclose(corner["std obs CPUE_tun_S1"], rate.std(["lat", "lon"], ddof=1), 1e-5)


def test_a_zone_without_sea_gets_a_warning(version2):
    with pytest.warns(sx.SeapodymWarning, match="no sea cell has the number 8"):
        sx.write_old_files(version2.add(ZONES.replace('"7"', '"8"')).open(), version2.path / "out")


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        (BUILD, "<Tr_max value.*missing"),
        (BUILD + MANUAL.replace('"200"', '"0"'), "<max_NPP value.*no production"),
        ('<nb_yr_forecast value="1.5"/>', "<nb_yr_forecast value.*whole number"),
        (ZONES.replace('"2"', '"3"'), "<EEZ><eez2 name.*missing"),
        (ZONES.replace("Rest", "North West"), "listed twice"),
        (ZONES.replace("Rest", "a/b"), "part of a file's name"),
        (ZONES.replace("zones.txt", "none.txt"), "<str_file_maskEEZ>"),
    ],
)
def test_mistakes(version2, tags, message):
    with pytest.raises(sx.InputError, match=message):
        version2.add(tags).open()
