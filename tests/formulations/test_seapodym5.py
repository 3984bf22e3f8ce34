"""Version 5, on the synthetic parfile run. All the runs share one set of laws, so that they compile once."""

import shutil
import sys

import numpy as np
import pytest
import xarray as xr
from support import RunFolder, central_difference

import seapodym_xr as sx
from seapodym_xr.cli.main import main
from seapodym_xr.config.fitted_parfile import fitted_parfile
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.reading import read_config
from seapodym_xr.formulations.seapodym5.inputs import slope_owners

pytestmark = pytest.mark.filterwarnings("ignore:.*early_larvae_die_for_two_steps")

VERSION5 = """
<M_larvae_range tun="1.2"> <variable min="0" max="5" use="true"/> </M_larvae_range>
<Mvar_Hval value="0.5"/> <scale_forage_ave_currents tun="1"/> <reduce_currents_coef tun="0.8"/> <inv_M_max tun="1"/>
<early_larvae_model> <tun>
  <activate flag="1"/> <mean_observed_age value="7"/> <mortality_rate min="0.3" inc="1.5"/>
  <sst_func_coefs slope_low="0.2" sst_low="19" slope_high="0.05" sst_high="31.5"/>
</tun> </early_larvae_model>
<larvae_likelihood tun="1"/> <larvae_likelihood_type tun="4"/>
<larvae_likelihood_years first_year="2001" last_year="2001"/>
<strdir_larvae value="surveys/"/> <file_larvae_data value="larvae.dym"/>
<larvae_input_aggregated tun="1"/> <larvae_input_aggregation_imonths>12 3 6 9</larvae_input_aggregation_imonths>
<larvae_input_categorical tun="1"/> <nb_larvae_cat tun="3"/> <larvae_density_last_bin_width tun="5"/>
<larvae_density_bins> <tun>0 1 3</tun> </larvae_density_bins>
<q_sp_larvae tun="0.02"> <variable min="0" max="1" use="true"/> </q_sp_larvae>
<likelihood_larvae_probzero tun="0.3"> <variable min="0" max="0.9" use="true"/> </likelihood_larvae_probzero>
<q_mld_larvae flag="1" coef_slope="20" meter_depth="70"/>
"""
SIGMA = '<likelihood_larvae_sigma tun="1"/>'
SLOPE = '<slope tun="-0.00012" min="-0.001" max="0.001" use="true"/>'  # catchability reaches 0 within the year


def write_survey(folder, levels):
    maps = xr.load_dataarray(folder.path / "ocean/sst.dym")[:levels]
    classes = np.random.default_rng(0).choice([-999, 0, 1, 2, 3], maps.shape)
    sx.write_dym(maps.copy(data=classes), folder.path / "surveys/larvae.dym", overwrite=True)


def as_version5(folder):
    write_survey(folder, 4)
    return folder.add(VERSION5).edit("</P2>", SLOPE + "</P2>")


@pytest.fixture
def five(folder):
    return as_version5(folder)


@pytest.fixture(scope="module")
def experiment(parfile, tmp_path_factory):
    folder = RunFolder(shutil.copytree(parfile.parent, tmp_path_factory.mktemp("five") / "run"))
    return as_version5(folder).open(threads=1)


def test_the_parfile_chooses_version_5(experiment):
    assert "turn off early_larvae_die_for_two_steps" in experiment.check()
    assert experiment.config.formulation.name == "seapodym5"
    values = {name: parameter.value for name, parameter in experiment.parameters.items()}
    assert values["catchability_slope/S1"] == 0.002 * 0.003
    assert (values["current_resistance"], values["young_mortality_range"]) == (0.8, 8 / 3)
    assert "catchability_trend/S1" not in values
    assert any("inv_M_max" in line for line in experiment.config.unused)


def test_the_gradient_matches_differences(five):
    """Also where the C++ program's does not: after a fishery that is off, at no catchability, and for extra zeros."""
    five.set_list("mask_fishery_sp", "0 1 1")
    experiment = five.open(threads=1, quirks={"slopes_by_listed_position": False})
    gradient = experiment.cost_and_gradient()[1]
    for name in (
        "M_larvae_range",
        "q_sp_fishery/P2/slope",
        "q_sp_larvae",
        "likelihood_larvae_probzero",
        "b_sst_larvae",
    ):
        step = 1e-5 * abs(experiment.parameters[name].value)
        assert gradient[name] == pytest.approx(central_difference(experiment, name, step), rel=1e-5), name


def test_slopes_go_by_listed_position(five):
    assert slope_owners(["B", "C", "D"], {"B": 1, "C": 2, "D": 3}) == {"B": "C", "C": "D", "D": None}
    five.set_list("mask_fishery_sp", "0 1 1")
    (warning,) = read_config(five.parfile).warnings
    assert "P2 takes the catchability slope of S3" in warning
    assert "slopes_by_listed_position" in warning
    assert not read_config(five.parfile, quirks={"slopes_by_listed_position": False}).warnings


def test_early_larvae_can_die_for_one_step_only(five, experiment):
    once = five.open(threads=1, quirks={"early_larvae_die_for_two_steps": False})
    rates = {"early_mortality": 0.3, "early_mortality_increase": 1.5}
    shorter = {name: rate * 7 / 30 for name, rate in rates.items()}
    first, second = (
        run.simulate(values, outputs=["early_larvae"])["early_larvae"][0]
        for run, values in ((once, rates), (experiment, shorter))
    )
    xr.testing.assert_allclose(first, second, rtol=1e-12)


def test_records_at_the_edge_can_stay_out_of_the_first_square(five):
    five.edit(r"<degrade_fishery_reso_deg[^>]*>|(?=</par>)", '<degrade_fishery_reso_deg value="20"/>')
    five.set_catch("1 2001 6 15 S 25.5 170.5 1 10 5").set_list("mask_fishery_sp", "1 0 0").set(frq_likelihood=0)
    with pytest.warns(sx.SeapodymWarning, match="edge_records_join_first_square"):
        joined = five.open()
    apart = five.open(quirks={"edge_records_join_first_square": False})
    assert [run.simulation.model.fishing.records[0].table["lat"].item() for run in (joined, apart)] == [10, 30]


def test_a_series_has_a_level_for_each_counted_step(five):
    five.set(larvae_input_aggregated=0)
    with pytest.raises(sx.InputError, match="4 levels, but the forcing has 9 counted steps"):
        five.open()
    write_survey(five, 9)
    with pytest.warns(sx.SeapodymWarning, match="larval_gaps_are_zeros"):
        filled = five.open()
    sea = filled.simulation.domain.grid.sea
    given = xr.load_dataarray(five.path / "surveys/larvae.dym").to_numpy()
    assert f"{9 * sea.sum()} observed classes" in str(filled)
    assert f"{((given >= 0) & sea).sum()} observed classes" in str(five.open(quirks={"larval_gaps_are_zeros": False}))


def test_seasons_can_leave_out_the_skipped_steps(five):
    five.set(activate=0, save_last_date=2001).edit(r'(<save_last_date year="2001" month=)"12"', r'\1"11"')
    with pytest.warns(sx.SeapodymWarning, match="larval_seasons_include_skipped_steps"):
        five.open()
    with pytest.warns(sx.SeapodymWarning, match="seasons that have no counted step"):
        five.open(quirks={"larval_seasons_include_skipped_steps": False})


def test_a_converted_or_written_recipe_has_the_same_cost(experiment, tmp_path, monkeypatch):
    monkeypatch.setattr(
        sys, "argv", ["seapodym-xr", "convert", str(experiment.config.path), "-o", f"{tmp_path}/a.toml"]
    )
    with pytest.raises(SystemExit, match=r"^0$"):
        main()
    experiment.to_recipe(tmp_path / "b.toml")
    costs = [sx.open_experiment(tmp_path / name, threads=1).cost() for name in ("a.toml", "b.toml")]
    assert costs == [experiment.cost()] * 2


def test_values_go_back_into_a_parfile_in_another_folder(experiment, tmp_path):
    changed = {
        "catchability/S1": 0.004,  # its slope is given by dyn, and stays
        "catchability_slope/P2": 1e-5,
        "larval_mortality_range": 2,
        "larval_catchability": 0.03,
        "current_resistance": 0.7,
        "neutral_habitat": 0.6,
        "egg_cold_limit": 20,
        "larval_depth_midpoint": 80,
    }
    values = experiment.parameters.values_with(changed)
    path = tmp_path / "fitted.xml"
    path.write_text(fitted_parfile(experiment.config, Parfile(experiment.config.path), values, 0, path))
    assert sx.open_experiment(path).parameters.values_with(None) == pytest.approx(values, rel=1e-14)


def test_the_old_option_t_is_a_taylor_test(five, monkeypatch, capsys):
    five.edit('use="true"', 'use="false"', count=0).edit(r'(<q_sp_larvae.*?)use="false"', r'\1use="true"')
    monkeypatch.setattr(sys, "argv", ["seapodym-xr", "-t", str(five.parfile)])
    main()
    *_, row, verdict = capsys.readouterr().out.splitlines()
    assert (row.split("\t")[1], verdict) == ("q sp larvae(0)", "Every gradient passes.")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.edit("<M_larvae_range.*</M_larvae_range>", ""), "a version in between"),
        (lambda f: f.edit("<larvae_likelihood_years[^>]*>", ""), "larvae_likelihood_years"),
        (lambda f: f.set(larvae_likelihood_type=0).add(SIGMA), "nb_larvae_cat"),
        (lambda f: f.set(nb_larvae_cat=2), "value of 3"),
        (lambda f: f.edit("12 3 6 9", "12 6 3 9"), "larvae_input_aggregation_imonths"),
        (lambda f: f.edit("12 3 6 9", "12 6"), "4 seasons, but 2"),
        (lambda f: f.set(file_larvae_data="absent.dym"), "<file_larvae_data>"),
    ],
)
def test_faults_are_refused(five, change, message):
    with pytest.raises(sx.SeapodymError, match=message):
        change(five).open()


def test_unequal_cohorts_can_keep_their_true_ages(five):
    five.edit(r"(<sp_unit_cohort>\s*<tun>\s*30 30 )30", r"\g<1>60")
    ages = []
    for is_on in (True, False):
        with pytest.warns(sx.SeapodymWarning) as warned:
            experiment = five.open(quirks={"range_age_from_previous_width": is_on})
        assert any("range_age_from_previous_width" in str(warning.message) for warning in warned) == is_on
        ages.append(experiment.simulation.model.inputs.per_run["range_age"][:5].tolist())
    assert ages == [[0.5, 1.5, 3, 6.5, 4.5], [0.5, 1.5, 3, 4.5, 5.5]]
