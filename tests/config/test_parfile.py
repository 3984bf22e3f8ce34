import re
import shutil

import numpy as np
import pytest
import xarray as xr
from support import UNFISHED, RunFolder, small

import seapodym_xr as sx


@pytest.fixture(scope="module")
def cost(parfile):
    return sx.open_experiment(parfile).cost()


def test_parameters_by_name_and_tag(folder):
    parameters = folder.edit('<variables use="false"', '<variables use="true"').open().parameters
    speed = parameters["MSS_species"]
    assert speed is parameters["sustainable_speed"] and (speed.value, speed.lower, speed.upper, speed.free) == (
        0.8,
        0,
        3,
        True,
    )
    assert parameters["eF_habitat/epi"].value == 1.6 and parameters["q_sp_fishery/S1/dyn"].value == 0.002
    threshold, dispersion = parameters["s_sp_fishery/S1/length_threshold"], parameters["likelihood_parameters/S1"]
    assert (threshold.lower, threshold.upper) == pytest.approx((16.64, 85.72))
    assert (dispersion.free, dispersion.upper) == (True, 30) and not parameters["likelihood_parameters/S3"].free
    assert "MSS" not in parameters


def test_a_block_switch_fixes_all_its_parameters(folder):
    assert not folder.edit('<variables use="true"', '<variables use="false"').open().parameters["q_sp_fishery/S1"].free


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_parfiles_as_people_save_them(folder, cost, encoding, monkeypatch):
    monkeypatch.setenv("OCEAN", str(folder.path / "ocean"))
    folder.set(strdir="${OCEAN}", strdir_fisheries=r".\\fisheries\\", vertical_movement=" true ")
    folder.set_list("mask_fishery_sp", "1 <!-- pêche -->\n 1 1 0 0").edit("</q_sp", '<L9 tun="x"/></q_sp')
    folder.parfile.write_text("\n" + folder.parfile.read_text(), encoding=encoding, newline="\r\n")
    assert folder.open().cost() == cost


def test_folders_are_found_from_the_working_directory_too(folder, cost, tmp_path, monkeypatch):
    elsewhere = shutil.copy(folder.parfile, tmp_path)
    monkeypatch.chdir(folder.path)
    assert sx.open_experiment(elsewhere).cost() == cost
    shutil.copytree(folder.path / "ocean", tmp_path / "ocean")
    with pytest.warns(sx.SeapodymWarning, match="<strdir> could mean"):
        sx.open_experiment(elsewhere)


@pytest.mark.parametrize(
    ("tag", "edit"),
    [
        ("strfile_ph1", lambda f: f.add('<strfile_ph1 value="ph.dym"/>')),
        ("coupling", lambda f: f.add('<coupling flag="true"/>')),
        ("length><bounds", lambda f: f.edit("</length>", "<bounds> <tun>1 2</tun> </bounds> </length>")),
        ("nb_species", lambda f: f.set(nb_species=2)),
        ("spawning_in_hs", lambda f: f.add('<spawning_in_hs tun="1"/>')),
        ("tags_tlib", lambda f: f.add('<tags_tlib min="10" max="900"/>')),
        ("q_mld_larvae", lambda f: f.add('<q_mld_larvae flag="0"/>')),
        ("reduce_currents_coef tun", lambda f: f.add('<reduce_currents_coef tun="0.5"/>')),
        ("q_sp_fishery><S1><slope", lambda f: f.edit('<S1 tun="0.003">', '<S1 tun="0.003"> <slope tun="1e-5"/>')),
    ],
)
def test_unsupported_options_are_refused_by_name(folder, tag, edit):
    with pytest.raises(sx.UnsupportedError, match=f"<{tag}"):
        edit(folder).open()


def test_all_unsupported_options_and_missing_files_are_listed_at_once(folder):
    folder.add('<coupling flag="1"/> <strfile_ph1 value="ph.dym"/>').set(
        strfile_pp="a.dym", strdir_fisheries="${NOWHERE}/"
    )
    with pytest.raises(sx.UnsupportedError) as caught:
        folder.open()
    for name in ("coupling", "strfile_ph1", "<strfile_pp>", "a.dym", "catch.txt", "variable NOWHERE"):
        assert name in str(caught.value)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f.edit("</length>", "</lenght>"), r"parfile.xml, line \d+, column \d+: .*mismatched tag"),
        (lambda f: f.edit("<par ", '<!DOCTYPE par [<!ENTITY a "b">]><par '), "entities"),
        (lambda f: f.set(MSS_species="0,8"), "<MSS_species tun=.*'0,8' is not a number"),
        (lambda f: f.add('<MSS_species tun="2"/>'), "given twice"),
        (lambda f: f.edit("<Mp_mean_max .*?</Mp_mean_max>", ""), "<Mp_mean_max tun=.*missing"),
        (lambda f: f.edit('min="0" max="3" use="true"', 'min="3" max="0" use="true"'), "min below max"),
        (lambda f: f.set_list("weight", "1 2 3"), "<weight><tun>: this lists 3 values, where 24"),
        (lambda f: f.set(vertical_movement="yes"), "Write 1 or true"),
        (lambda f: f.edit('month="12"', 'month="13"'), "<save_last_date month=.*from 1 to 12"),
        (lambda f: f.set(save_last_date=2000), "earlier than"),
        (lambda f: f.set(save_last_date=2002), "primary_production.dym: it runs from 2001-01 to 2001-12 .* 2002-01"),
        (lambda f: f.set(longitudeMax=284), "mask.txt, line 1: there are 30 values.* 12 rows of 29"),
        (lambda f: f.set(deltaT=60), "<sp_unit_cohort><tun>: value 1 is 30 days, less than a step of 60"),
        (lambda f: f.set(deltaT=7).edit('month="1" day="15"', 'month="2" day="30"'), "2001-02 has no day 30"),
        (lambda f: f.set(function_type=5), "<function_type value=.*from 1 to 4"),
        (lambda f: f.set_list("likelihood_types", "4 0 1"), "fishery P2 has type 0"),
        (lambda f: f.add('<nb_EEZ value="3"/>'), "<str_file_maskEEZ value=.*missing"),
        (lambda f: f.set(type_oxy=2), "oxygen_0.dym: it has 12 levels"),
        (lambda f: f.change_field("sst.dym", lambda x: x[:, 1:]), "sst.dym: its maps have 11 rows"),
        (lambda f: f.change_field("init/tun_cohorts.dym", lambda x: x[1:]), "holds 23 cohorts"),
        (lambda f: f.change_field("init/tun_cohorts.dym", lambda x: -x), "tun_cohorts.dym: .*negative"),
    ],
)
def test_mistakes_name_the_file_and_the_place(folder, edit, message):
    with pytest.raises(sx.InputError, match=message):
        edit(folder).open()


def test_what_the_cpp_program_ignores_is_listed_as_unused(folder, cost):
    folder.add('<connectivity_comp flag="1"/> <build_forage flag="1"/> <tuna_spinup value="1"/>')
    experiment = folder.add('<nb_yr_forecast value="5"/>').open()
    assert "connectivity_comp, build_forage, tuna_spinup, nb_yr_forecast" in experiment.check().split("Not used:")[1]
    assert experiment.cost() == cost


def poke(folder, name, index, value):
    """Put a value straight into a DYM file, past the writer's treatment of NaN."""
    shape = xr.open_dataarray(folder.path / "ocean" / name).shape
    raw = np.fromfile(folder.path / "ocean" / name, "<f4")
    raw[-np.prod(shape) :].reshape(shape)[:, ::-1][index] = value
    raw.tofile(folder.path / "ocean" / name)


@pytest.mark.parametrize("value", [np.nan, 1e20])
def test_gaps_at_sea_are_reported_with_date_and_place(folder, value):
    poke(folder, "temperature_1.dym", (4, 6, 12), value)
    with pytest.raises(sx.InputError, match=r"temperature_1.dym: .* 2001-05 at longitude 185, latitude 3"):
        folder.open().check()


def test_values_on_land_are_ignored_and_missing_values_read_as_zero(folder, cost):
    poke(folder, "sst.dym", (slice(None), np.loadtxt(folder.path / "ocean/mask.txt")[::-1] == 0), np.nan)
    assert folder.open().cost() == cost
    costs = []
    for value in (-999, 0):
        poke(folder, "sst.dym", (4, 6, 12), value)
        costs.append(folder.open().cost())
    assert costs[0] == costs[1] != cost


@pytest.mark.parametrize("months", [1, 3])
def test_oxygen_climatology_is_indexed_by_month_or_quarter(folder, months):
    for layer in range(3):
        folder.change_field(f"oxygen_{layer}.dym", lambda x: x * (1 - 0.03 * ((x["time"].dt.month - 1) // months)))
    series = folder.edit('month="1"', 'month="5"').open().cost()
    for layer in range(3):
        folder.change_field(
            f"oxygen_{layer}.dym", lambda x: x[::months].assign_coords(decimal_year=lambda x: x["decimal_year"] - 31)
        )
    assert folder.set(type_oxy=1 if months == 1 else 2).open().cost() == series


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda f: f.add('<maturity_ages tun="1"/>'), "Did you mean 'maturity_age'"),
        (lambda f: f.change_field("sst.dym", lambda x: x.assign_coords(lon=x["lon"] - 40)), "more than a cell"),
        (
            lambda f: f.change_field("sst.dym", lambda x: x.assign_coords(time=x["decimal_year"].values - 9)),
            "from 1992",
        ),
        (lambda f: f.add('<strfile_SST value="sst.dym"/>'), "Did you mean 'strfile_sst'"),
        (lambda f: f.edit('day="15"', 'day="25"'), "after the 15th"),
    ],
)
def test_likely_slips_get_a_warning(folder, edit, message):
    with pytest.warns(sx.SeapodymWarning, match=message):
        assert message in edit(folder).open().check()


def test_its_files_stay_the_same_when_the_working_directory_changes(folder, tmp_path, monkeypatch):
    other = RunFolder(shutil.copytree(folder.path, tmp_path / "other"))
    other.change_field("primary_production.dym", lambda x: x / 2)
    monkeypatch.chdir(folder.path)
    experiment = sx.open_experiment("parfile.xml")
    tuna = small(tmp_path, UNFISHED | {"forcing": {"source": str(folder.parfile)}})
    expected = tuna.simulate()["total_biomass"]
    monkeypatch.chdir(other.path)
    assert experiment.with_period().cost() == experiment.cost()
    assert tuna.with_period().simulate()["total_biomass"].equals(expected)


def test_a_climatology_that_starts_in_july_gets_a_warning(folder):
    folder.change_field("oxygen_1.dym", lambda x: x.assign_coords(time=x["decimal_year"].values + 0.5)).set(type_oxy=1)
    for opener in (sx.open_experiment, sx.open_forcing):
        with pytest.warns(sx.SeapodymWarning, match=r"oxygen_1\.dym is dated from month 7"):
            opener(folder.parfile)


def test_november_has_no_31st(folder):
    text = re.sub(
        "<save_last_date [^>]*>", '<save_last_date year="2001" month="11" day="31"/>', folder.parfile.read_text()
    )
    folder.parfile.write_text(text)
    with pytest.raises(sx.InputError, match="save_last_date"):
        folder.open()


def test_without_a_topography_file_the_index_is_1(folder):
    folder.edit(r"\S+", "1", "ocean/topo.txt", count=0)
    with_ones = folder.open().cost()
    assert folder.edit(r"<str_file_topo[^>]*>", "").open().cost() == with_ones
