"""The further options of SEAPODYM 4, and their quirks, on the synthetic run."""

import shutil
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from parfile_run import options
from support import RunFolder

import seapodym_xr as sx
from seapodym_xr.cli.main import main
from seapodym_xr.config.regions import areas_of, regions_of
from seapodym_xr.formulations.seapodym4.habitat_fit import compared_habitats
from seapodym_xr.formulations.seapodym4.quirks import Quirks

pytestmark = pytest.mark.filterwarnings("ignore:.*[Tt]urn off")


def without(folder, *quirks, **arguments):
    return folder.open(quirks=dict.fromkeys(quirks, False), **arguments)


def records_of(experiment, index=0):
    return experiment.simulation.model.fishing.records[index]


def effort_maps(experiment):
    """Of the first fishery, by (step, sea cell), with the zone of each cell."""
    sea = experiment.simulation.domain.grid.sea
    return records_of(experiment).gridded.toarray(), options.zone_numbers()[::-1][sea]


def command(monkeypatch, folder, *arguments):
    monkeypatch.chdir(folder.path)
    monkeypatch.setattr(sys, "argv", ["seapodym-xr", *arguments])
    try:
        main()
    except SystemExit as stop:
        assert not stop.code


@pytest.fixture(scope="module")
def everything(parfile, tmp_path_factory):
    """Weekly, global, with protected areas and every variant. All its tests share one set of kernels."""
    folder = RunFolder(shutil.copytree(parfile.parent, tmp_path_factory.mktemp("everything") / "run"))
    options.in_steps_of(folder, 7).set(longitudeMin=0, longitudeMax=360, deltaX=720, iterationNumber=6)
    for path in folder.path.glob("ocean/**/*.dym"):
        raw = np.fromfile(path, "<f4")
        raw[9 : 9 + 360] = np.tile(6 + 12 * np.arange(30), 12)  # the longitudes
        raw.tofile(path)
    options.with_protected_areas(folder, "4 1", actual_effort=False)
    folder.add(options.THERMAL + options.FOOD + '<like_c_cpue value="0"/>').set_list("likelihood_types", "10 9 1")
    folder.add('<first_recruitment_date year="2001" month="2" day="1"/>').set(Mp_mean_max=0.07, Ms_mean_max=0.0003)
    return folder.edit('function_type value="3"', 'function_type value="4"').edit('tun="0.4" min', 'tun="62" min')


def open_everything(folder, *quirks):
    return without(folder, "sharp_corners", *quirks)


def test_the_gradient_with_every_option_matches_differences(everything):
    experiment = open_everything(everything)
    gradient = experiment.cost_and_gradient()[1]
    assert "cold_limit_softening" in gradient
    for name, slope in gradient.items():
        value = experiment.parameters[name].value
        above, below = (experiment.cost({name: value * (1 + change)}) for change in (1e-6, -1e-6))
        assert slope == pytest.approx((above - below) / (2e-6 * value), rel=1e-4), name


def test_its_recipes_give_the_same_cost(everything, monkeypatch):
    experiment = open_everything(everything)
    experiment.to_recipe(everything.path / "written.toml")
    command(monkeypatch, everything, "convert", "parfile.xml")
    everything.edit(r"\[run\]\n", '[run]\ncorners = "rounded"\n', "parfile.toml")
    for name in ("written.toml", "parfile.toml"):
        assert sx.open_experiment(everything.path / name).cost() == experiment.cost()


def test_a_later_period_and_lazy_blocks_keep_the_dates_of_ageing(everything):
    experiment = open_everything(everything).with_parameters({"catchability_trend/S1": 0})
    whole = experiment.simulate(outputs=[])["final_density"]
    later = experiment.with_period("2001-03-05").simulate(outputs=[])["final_density"]
    xr.testing.assert_allclose(later, whole, rtol=1e-9)
    lazy = experiment.with_forcing(sx.open_forcing(everything.parfile).chunk(time=5))
    xr.testing.assert_allclose(lazy.simulate(outputs=[])["final_density"].compute(), whole, rtol=1e-9)


def test_larvae_are_replaced_or_pile_up_between_ageings(everything):
    def after(last, *quirks):
        experiment = open_everything(everything, *quirks).with_period(None, last)
        return experiment.simulate(outputs=[])["final_density"].sum(["lat", "lon"]).to_numpy()

    replaced = after("2001-01-22")
    piled = after("2001-01-22", "overwrite_larvae")
    assert piled[0] > 2 * replaced[0]
    np.testing.assert_allclose(piled[1:], replaced[1:], 1e-12)
    assert after("2001-01-29", "overwrite_larvae")[0] == pytest.approx(after("2001-01-29")[0], rel=1e-12)


def test_the_dates_of_ageing(folder):
    def ageing(*quirks):
        experiment = without(folder, *quirks)
        found = experiment.config.formulation.ageing
        return np.flatnonzero(found.steps(experiment.simulation.timeline)).tolist(), found.shares

    folder.edit("<tun>30 30 30 30", "<tun>30 60 60 120")
    with pytest.warns(sx.SeapodymWarning, match="one_ageing_pace"):
        assert ageing()[0] == [0, 2, 4, 6, 8, 10]
    steps, shares = ageing("one_ageing_pace")
    assert steps == list(range(12)) and shares[:5].tolist() == [1, 0.5, 0.5, 0.25, 1]
    folder.add('<first_recruitment_date year="2001" month="5" day="14"/>')
    assert ageing()[0] == [3, 5, 7, 9, 11]
    folder.set(first_recruitment_date=2000)
    with pytest.warns(sx.SeapodymWarning, match="early_recruitment_stops_ageing"):
        assert ageing()[0] == []
    assert ageing("early_recruitment_stops_ageing")[0] == [1, 3, 5, 7, 9, 11]


def test_weekly_steps_and_monthly_records(folder):
    monthly = records_of(folder.open()).gridded.sum(axis=1)
    experiment = options.in_steps_of(folder, 7).open()
    timeline = experiment.simulation.timeline
    assert timeline.outline == "2001-01-15 to 2001-07-02"
    assert without(folder, "run_past_last_date").simulation.timeline.label(-1) == "2001-06-25"
    weekly = records_of(experiment).gridded.sum(axis=1)
    np.testing.assert_allclose(weekly, monthly[timeline.months() % 12] * 7 / 30)
    shared = records_of(without(folder, "records_by_step_date")).gridded.sum(axis=1)
    covered = np.clip(
        np.minimum(np.arange(1, 13), timeline.edges[-1] % 12) - np.maximum(np.arange(12), timeline.edges[0] % 12), 0, 1
    )
    assert shared.sum() == pytest.approx(monthly @ covered)
    repeated, once = (
        len(one.simulation.model.fishing.compositions["S1"].start)
        for one in (experiment, without(folder, "repeat_length_samples"))
    )
    assert (repeated, once) == (4, 1)


def test_steps_of_two_months_account_for_the_months_between(folder):
    options.in_steps_of(folder, 60).set(nb_step_to_skip=0).set_list("sp_unit_cohort", "60 " * 24)
    experiment = folder.open()
    assert experiment.simulation.timeline.outline == "2001-01-15 to 2001-07-15"
    assert "no step is dated in its month" in set(experiment.dropped["reason"])


def test_monthly_files_in_a_weekly_run_get_a_warning(folder):
    folder.set(deltaT=7).edit('month="12"', 'month="2"')
    with pytest.warns(sx.SeapodymWarning, match="levels are taken in order"):
        folder.open()


@pytest.mark.parametrize(
    ("scenarios", "inside", "total"), [("1 1", 1.4, None), ("2 2", 0, None), ("3 4", 0, 1), ("4 4", 0, 1)]
)
def test_protected_areas_change_effort_as_they_say(folder, scenarios, inside, total):
    before, zone = effort_maps(options.with_zones(folder).open())
    options.with_protected_areas(folder, scenarios)
    after = effort_maps(without(folder, "protected_areas_lose_effort"))[0]
    is_protected = np.isin(zone, (-1, -2))
    np.testing.assert_allclose(after[:, is_protected], inside * before[:, is_protected])
    np.testing.assert_allclose(after[:, zone == -3], before[:, zone == -3])
    if total:
        np.testing.assert_allclose(after.sum(axis=1), before.sum(axis=1))
        with pytest.warns(sx.SeapodymWarning, match="protected_areas_lose_effort"):
            assert effort_maps(folder.open())[0].sum() < before.sum()


def test_an_unfished_run_lists_its_protected_areas_as_unused(folder):
    options.with_protected_areas(folder, "2 2").set_list("mask_fishery_sp", "0 0 0")
    assert "mpa_simulation" in " ".join(folder.open().config.unused)


def test_zones_change_the_cost_only_by_their_quirk(folder):
    cost = folder.open().cost()
    options.with_zones(folder)
    assert without(folder, "zones_regrid_records").cost() == cost != folder.open().cost()


def test_regridded_squares_lie_on_whole_degrees_or_on_their_cells(folder):
    options.with_zones(folder).set(latitudeMin=-35.5, latitudeMax=36.5)
    with pytest.warns(sx.SeapodymWarning, match="truncate_regridded_squares"):
        assert set(records_of(folder.open()).table["lat"] % 1) == {0}
    assert set(records_of(without(folder, "truncate_regridded_squares")).table["lat"] % 1) == {0.5}


def test_zones_and_rectangles_as_regions(folder):
    folder.add('<nb_region value="1"/> <nb_region_sp_B tun="1"/> <area_sp_B> <tun>4</tun> </area_sp_B>')
    folder.add('<area0 area_id="4" lgmin="170" lgmax="-170" ltmin="-7" ltmax="12"/>')
    experiment = options.with_zones(folder).open()
    experiment.to_recipe(folder.path / "zones.toml")
    grid = experiment.simulation.domain.grid
    for config in (experiment.config, sx.open_experiment(folder.path / "zones.toml").config):
        assert list(regions_of(config, grid)) == ["North", "South"]
        rows, columns = np.nonzero(areas_of(config, grid)["4"].cell_shares(grid, "4"))
        assert set(grid.lon[columns]) == {173, 179, 185} and set(grid.lat[rows]) == {-3, 3, 9}


def test_the_old_tables_of_zones_protected_areas_and_means(folder, monkeypatch):
    numbers = options.zone_numbers()
    numbers[-1] = -2
    options.with_protected_areas(options.with_zones(folder), "2 2")
    np.savetxt(folder.path / "ocean/zones.txt", numbers, "%d")

    def tables(*arguments):
        command(monkeypatch, folder, "-s", "parfile.xml", *arguments)
        names = "SumEEZ_South.txt", "SumDym.txt", "tun_MeanVar.txt", "mpa_stats.txt"
        return [pd.read_csv(folder.path / "output" / name, sep="\t") for name in names]

    trimmed, infinite, lagged, protected = tables()
    quirks = "trim_zone_sums", "infinite_cpue_in_closed_cells", "lagged_means"
    whole, finite, means, _ = tables(*(f"--no-quirk={name}" for name in quirks))
    assert (whole["tun B tot. South"] > trimmed["tun B tot. South"]).any()
    assert np.isinf(infinite["obs CPUE_tun_S1"]).any() and np.isfinite(finite["obs CPUE_tun_S1"]).all()
    run = folder.open().simulate(outputs=["density", "natural_mortality", "observed_catch"])
    inside = run["observed_catch"].sel(fishery="S1").where(np.isin(options.zone_numbers()[::-1], (-1, -2)))
    np.testing.assert_allclose(protected["C.fselected.mpa"], inside.sum(["lat", "lon"]), 1e-5)
    fish = run["density"].isel(cohort=9).fillna(0)
    mortality = run["natural_mortality"].isel(cohort=9)
    np.testing.assert_allclose(means["tun mortality-at-age 9"], mortality.weighted(fish).mean(["lat", "lon"]), 1e-5)
    earlier = mortality.weighted(fish.shift(time=1, fill_value=0)).mean(["lat", "lon"])
    np.testing.assert_allclose(lagged["tun mortality-at-age 9"][1:], earlier[1:], 1e-5)


def test_the_exponential_likelihood_and_cpue(folder):
    folder.set_list("likelihood_types", "8 7 11")
    with pytest.warns(sx.SeapodymWarning, match="no type 11"):
        run, two_sided = (without(folder, *quirks).simulate() for quirks in ([], ["one_sided_exponential"]))
    counted = run.isel(time=slice(3, None))
    excess = (counted["observed_catch"] - counted["predicted_catch"]).sel(fishery="S1")
    terms = run["cost_by_term"].to_series()
    assert terms["catch/S1"] == pytest.approx(float((np.log(2) + excess / 2).where(excess >= 0).sum()))
    assert terms["catch/P2"] == pytest.approx(float((counted["predicted_catch"].sel(fishery="P2") ** 2).sum()))
    assert "catch/S3" not in terms and "length/S3" in terms
    expected = (np.log(2) + abs(excess) / 2).where(counted["predicted_catch"].sel(fishery="S1") > 0).sum()
    assert two_sided["cost_by_term"].sel(term="catch/S1") == pytest.approx(float(expected))


def test_cpue_is_scaled_by_species(folder):
    folder.add('<like_c_cpue value="0"/>').edit(r"\btun\b", "alb", count=0)
    shutil.move(folder.path / "ocean/init/tun_cohorts.dym", folder.path / "ocean/init/alb_cohorts.dym")
    scaled, plain = (records_of(without(folder, *quirks)) for quirks in ([], ["cpue_scale_by_species"]))
    np.testing.assert_allclose(scaled.cost_inputs["catch_scale"], 25 * plain.cost_inputs["catch_scale"])


def test_a_fishery_called_ac_kills_no_fish(folder):
    def final(experiment):
        return experiment.simulate(outputs=[])["final_density"]

    fished = final(folder.open())
    spared = final(folder.open().with_parameters({"catchability/P2": 0}))
    folder.edit(r"\bP2\b", "Ac2", count=0).edit(r"\tP\t", "\tAc\t", "fisheries/catch.txt", count=0)
    xr.testing.assert_allclose(final(folder.open()), spared, rtol=1e-12)
    xr.testing.assert_allclose(final(without(folder, "harmless_ac_fisheries")), fished, rtol=1e-12)


def test_a_fit_of_the_density_is_exact_at_the_truth_without_the_shift(folder, monkeypatch):
    biomass = folder.open().without_fishing().simulate()["total_biomass"].fillna(0)
    options.write_input(folder, "tun_density_input.dym", biomass.coarsen(lat=2, lon=3).mean().to_numpy())
    with pytest.warns(sx.SeapodymWarning, match="shift_field_blocks"):
        shifted = folder.open(density_fit=True).cost()
    assert without(folder, "shift_field_blocks", density_fit=True).cost() < 1e-10 * shifted
    command(monkeypatch, folder, "convert", "parfile.xml", "--density-fit")
    assert sx.open_experiment(folder.path / "parfile.toml").cost() == shifted


def test_a_fit_of_the_feeding_habitat_is_exact_at_the_truth(folder):
    habitat = folder.open().simulate(outputs=["feeding_habitat"])["feeding_habitat"].fillna(0)
    for number, cohort in enumerate((5, 23), 1):
        options.write_input(folder, f"tun_feeding_habitat_input_age{number}.dym", habitat[:, cohort].to_numpy())
    folder.add('<habitat_run type="1" nb_ages="2"/> <habitat_run_ages>5 23</habitat_run_ages>')
    with pytest.warns(sx.SeapodymWarning, match="cohort 23 is compared with the habitat of cohort 5"):
        assert folder.open(habitat_only=True).cost() > 1
    experiment = without(folder, "habitat_fit_follows_previous_entry", habitat_only=True)
    experiment.to_recipe(folder.path / "habitat.toml")
    assert sx.open_experiment(folder.path / "habitat.toml").cost() == experiment.cost() < 1e-9


def test_the_seasonal_switch_of_a_habitat_fit_follows_the_previous_entry(folder):
    species = folder.set(seasonal_migrations=1).open().config.formulation.species
    entries = {"a": 15, "b": 5}
    on, off = (Quirks(habitat_fit_follows_previous_entry=choice) for choice in (True, False))
    assert compared_habitats(species, on, entries) == {"a": ("feeding_habitat", 15), "b": ("seasonal_habitat", 5)}
    assert compared_habitats(species, off, entries) == {"a": ("seasonal_habitat", 15), "b": ("feeding_habitat", 5)}


@pytest.mark.filterwarnings("ignore:The search ends")
def test_the_random_search_and_the_cost_alone(folder, monkeypatch, capsys):
    folder.edit(r'use="true"', 'use="false"', count=0).edit(r'(max="3" use=)"false"(/> </MSS_species)', r'\1"true"\2')
    start = folder.open().cost()
    command(monkeypatch, folder, "-sa=3", "parfile.xml")
    assert f"Cost: {start:.12g}" in capsys.readouterr().out
    command(monkeypatch, folder, "-sa=2", "parfile.xml")
    found = sx.open_experiment(folder.path / "newparfile.xml")
    assert found.parameters["MSS_species"].value != 0.8 and found.cost() < folder.open().cost({"MSS_species": 3})
    command(monkeypatch, folder, "-sa=2", "parfile.xml", "--no-quirk", "search_forgets_start")
    assert sx.open_experiment(folder.path / "newparfile.xml").cost() <= min(start, found.cost())
