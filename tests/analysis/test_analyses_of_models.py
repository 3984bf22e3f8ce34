"""The analyses on the real models, from Python and from the command line."""

import json
import sys

import numpy as np
import pytest
import xarray as xr
from support import small, write_recipe

import seapodym_xr as sx
from seapodym_xr.cli.main import main
from seapodym_xr.observations import likelihoods
from seapodym_xr.observations.noise import draw_catch

QUIET = {"progress": False}
FEW = ["sustainable_speed", "catchability/WPSASS"]
TWO_YEARS = {"forcing.built_in.years": 2}


def test_a_noise_free_twin_of_skipjack_recovers_its_17_parameters(tmp_path):
    found = small(tmp_path, TWO_YEARS, threads=1).twin(**QUIET)
    assert found.sizes["parameter"] == 17
    assert (abs(found["initial"] - found["truth"]) >= 0.1999999 * (found["upper"] - found["lower"])).all()
    assert abs(found["relative_error"]).max() < 1e-5


def test_a_noisy_twin_recovers_the_shapes_of_the_likelihoods(tmp_path):
    shapes = [
        f"{name}/{fleet}" for name in ("catch_dispersion", "zero_catch_probability") for fleet in ("EPSASS", "EPSUNA")
    ]
    found = small(tmp_path, TWO_YEARS).with_parameters(free=[*FEW, *shapes]).twin(noise=True, **QUIET)
    assert (abs(found["value"] - found["truth"]) < 3 * found["standard_error"]).all()
    assert (found["standard_error"] < found["truth"]).all()


@pytest.mark.parametrize("name", ["poisson", "truncated_poisson", "negative_binomial", "zero_inflated"])
def test_noise_follows_its_likelihood(name):
    shape = {"negative_binomial": (0.7,), "zero_inflated": (0.7, 0.2)}.get(name, ())
    draws = draw_catch(np.random.default_rng(0), name, np.full(50_000, 1.5), 0.7, 0.2)
    counts = np.arange(name == "truncated_poisson", 6)
    expected = np.exp(-getattr(likelihoods, name)(counts, 1.5, *shape))
    np.testing.assert_allclose([np.mean(draws == count) for count in counts], expected, atol=0.006)


@pytest.mark.parametrize(
    "likelihood", ["concentrated", "normal", "log_normal", "truncated_poisson", "negative_binomial"]
)
def test_the_truth_is_the_minimum_of_a_twin_of_any_likelihood(tmp_path, likelihood):
    own = {"likelihood": likelihood, "compare": "cpue", "parameters.catch_dispersion": 0.3}
    prior = {"species.skipjack.parameters.sustainable_speed.prior": {"mean": 2, "sd": 0.01}}
    experiment = small(tmp_path, {f"fisheries.WPSASS.{key}": value for key, value in own.items()} | prior)
    experiment = experiment.with_parameters(free=FEW)
    assert abs(experiment.twin(distance=0.02, **QUIET)["relative_error"]).max() < 1e-5
    noisy = experiment.twin(noise=True, distance=0.02, **QUIET)
    assert (abs(noisy["value"] - noisy["truth"]) < 4 * noisy["standard_error"]).all()


def test_twins_and_the_taylor_test_of_seapodym4(parfile):
    experiment = sx.open_experiment(parfile).with_parameters(free=["MSS_species", "q_sp_fishery/S1"])
    assert abs(experiment.twin(distance=0.05, **QUIET)["relative_error"]).max() < 1e-5
    assert abs(experiment.twin(noise=True, distance=0.05, **QUIET)["relative_error"]).max() < 0.2
    assert experiment.check_gradient(**QUIET)["passed"].all()


def test_sensitivity_of_predictions_matches_differences_and_periods_add_up(tmp_path):
    prior = {"species.skipjack.parameters.sustainable_speed.prior": {"mean": 2, "sd": 0.1}}
    experiment = small(tmp_path, prior).with_parameters(free=FEW)
    found = experiment.sensitivity(**QUIET).sel(parameter=FEW[0])
    squares = [experiment.sensitivity({FEW[0]: 1.3 + h}, **QUIET)["sum_of_squares"] for h in (1e-6, -1e-6)]
    np.testing.assert_allclose(found["sensitivity"], np.log(squares[0] / squares[1]) / 2e-6, rtol=1e-4)
    catches = experiment._problem(None).catches().query("fishery != 'PLSUB'")
    assert found["sum_of_squares"][0] == pytest.approx((catches["predicted"] ** 2).sum())
    parts = experiment.sensitivity(method="periods", **QUIET)
    assert float(parts["cost"].sum()) == pytest.approx(experiment.cost() - 7**2 / 2, rel=1e-12)


def test_a_later_period_goes_on_from_the_start_state(parfile, folder):
    folder.edit(r' dyn="[^"]*"', ' dyn="0"', count=0)
    whole = folder.open()
    year = whole.simulate()["time"].dt.year.values[0]
    later = whole.with_period(f"{year}-05")
    np.testing.assert_allclose(later.simulate()["density"], whole.simulate()["density"][4:], rtol=1e-12)
    faster = {"MSS_species": 1.5}
    assert whole.with_parameters(faster).with_period(f"{year}-05").cost() == later.cost(faster)
    with pytest.raises(sx.InputError, match="start state is for"):
        later.with_period(f"{year - 1}-05")


def test_fits_over_periods_share_their_data_and_hold_out_the_rest(tmp_path):
    experiment = small(tmp_path, TWO_YEARS).with_parameters(free=FEW)
    second = experiment.with_period("2002-01")
    observed = experiment.simulate()["observed_catch"]
    xr.testing.assert_allclose(second.simulate()["observed_catch"], observed[12:])
    found = experiment.fit_periods({"E1": ("2001-01", "2001-12"), "E2": ("2002-01", "2002-12")}, **QUIET)
    fit = second.fit(**QUIET)
    assert found["cost"].sel(period="E2") == fit.cost and (found["standard_error"] > 0).all()
    skill = fit.statistics().sel(fishery="WPSASS")
    assert skill["held_out"].values.tolist() == [True] * 12 + [False] * 9
    assert (skill["mean_spatial_correlation"] > skill["mean_effort_correlation"]).all()
    np.testing.assert_allclose(skill["observed_catch"], observed.sel(fishery="WPSASS").sum(["lat", "lon"])[3:])


def test_rebuilding_the_start_state_settles(tmp_path):
    experiment = small(tmp_path).with_parameters(free=FEW)
    found = experiment.refit({"sustainable_speed": 0.5}, **QUIET)
    assert found["start_change"][2] < 0.1 * found["start_change"][1]
    assert experiment.refit({"predation_decline": 0.2}, spin_ups=1, **QUIET)["start_change"][1] > 0.2
    found.to_netcdf(tmp_path / "refit.nc")
    again = small(tmp_path, {"run.start": "refit.nc"})
    assert again.cost(found["value"][-1].to_series()) == found["cost"][-1]


def test_a_profile_from_coarse_points_has_the_same_interval(tmp_path):
    experiment = small(tmp_path).with_parameters(free=FEW[1:]).fit(**QUIET).experiment
    fine, coarse = (experiment.profile(FEW[1], points, **QUIET)["interval"] for points in (9, [0.001, 0.05]))
    assert abs(coarse - fine).max() < 0.01 * np.ptp(fine.values)


def test_biomass_errors_match_the_spread_over_parameter_draws(tmp_path):
    fit = small(tmp_path).with_parameters(free=["predation_decline", "senescence_slope"]).fit(**QUIET)
    errors = fit.hessian(**QUIET)
    found = fit.experiment.biomass_errors(hessian=errors, regions={"all": (90, 300, -50, 50)}, **QUIET)

    def adults_at(change):
        return (
            fit.experiment.simulate(errors["value"].to_series() + change).seapodym.biomass("adult").sum(["lat", "lon"])
        )

    axes, adults = np.linalg.cholesky(errors["covariance"].values).T, found.sel(stage="adult", region="all")
    spread = np.sqrt(sum((adults_at(axis) - adults_at(-axis)) ** 2 / 4 for axis in axes))
    np.testing.assert_allclose(adults["biomass"], adults_at(0))
    np.testing.assert_allclose(adults["plain_standard_error"], spread, rtol=0.03)


def test_the_hessian_matches_the_reference(data):
    case = data / "reference/3-skipjack-fished"
    experiment = sx.open_experiment(case / "parfile.xml")
    with pytest.warns(sx.SeapodymWarning, match="narrowed"), pytest.warns(match="not positive definite"):
        found = experiment.hessian(**QUIET)
    width = np.array([experiment.parameters[name].upper for name in experiment.parameters.free]) - found["lower"].values
    sine = 2 * (found["value"] - found["lower"]).values / width - 1
    slope, bend = width * np.pi / 4 * np.sqrt(1 - sine**2), -width * np.pi**2 / 8 * sine
    transformed = found["hessian"].values * np.outer(slope, slope) + np.diag(found["gradient"].values * bend)
    tags = json.loads((case / "expected/values.json").read_text())["gradient"]
    order = [found["tag"].values.tolist().index(tag) for tag in tags]
    expected = np.loadtxt(case / "expected/Hessian.out", skiprows=28, max_rows=22)
    assert abs(transformed[np.ix_(order, order)] - expected).max() < 1e-3 * abs(expected).max()


COMMANDS = {
    "hessian": "standard_error",
    "identifiability --twin": "eigenvector",
    "sensitivity": "elasticity",
    "sensitivity --method bounds": "cost_at_bound",
    "sensitivity --method periods --periods 2": "mean_share",
    "twin --noise --replicates 2": "coverage",
    "likelihood-projection --vary MSS_species=3 --vary catchability/WPSASS=0.004,0.005": "cost",
    "profile --vary MSS_species=4": "interval",
    "multistart --starts 2 --spread 0.1": "best",
    "fit-periods --over early=2001-01:2001-09": "standard_error",
    "refit --spin-ups 1": "value",
    "check-gradient": "ratio",
    "fishing-impact": "impact",
    "ensemble --region west=120,210,-20,20": "biomass",
    "fit-statistics": "spearman",
    "biomass-errors --region west=120,210,-20,20": "standard_error",
}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    sx.open_experiment(write_recipe(folder)).with_parameters(free=FEW).fit(**QUIET).save(folder / "fit.nc")
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_commands(command, fitted, tmp_path, monkeypatch, capsys):
    files = [fitted / "recipe.toml", "--from-fit", fitted / "fit.nc", "-o", tmp_path / "result.nc"]
    monkeypatch.setattr(sys, "argv", ["seapodym-xr", *command.split(), *map(str, files)])
    with pytest.raises(SystemExit) as ending:
        main()
    result = xr.load_dataset(tmp_path / "result.nc")
    assert ending.value.code == 0 and result.attrs["message"] in capsys.readouterr().out
    assert result[COMMANDS[command]].notnull().all() and result.sizes.get("parameter", 0) <= len(FEW)
    assert [path.name for path in tmp_path.iterdir()] == ["result.nc"]


def test_a_fit_from_a_file_says_how_to_get_its_errors(fitted):
    with pytest.raises(sx.InputError, match=r"experiment.hessian\(fit.parameters\)"):
        sx.open_fit(fitted / "fit.nc").hessian()


def test_a_hessian_of_other_values_or_data_does_not_pass_for_the_fits_own(tmp_path):
    experiment = small(tmp_path).with_parameters(free=FEW[:1])
    fit = experiment.fit(**QUIET)
    hessian = fit.hessian(**QUIET)
    with pytest.warns(sx.SeapodymWarning, match="made with predation_mortality = "):
        fit.experiment.biomass_errors({"predation_mortality": 0.2}, hessian=hessian, **QUIET)
    with pytest.raises(sx.InputError, match="the Hessian of this fit"):
        sx.write_report(fit, tmp_path / "a.html", hessian=hessian.assign(cost=hessian["cost"] / 2))
    with pytest.raises(sx.InputError, match="plot is of tonnes"):
        sx.plot.biomass(experiment.fishing_impact(**QUIET)["impact"])


def test_a_noisy_twin_says_that_it_cannot_draw_from_a_new_misfit(tmp_path):
    experiment = small(tmp_path).with_law("catch_misfit", lambda observed, predicted: (observed - predicted) ** 2)
    with pytest.warns(sx.SeapodymWarning, match="not of your catch_misfit"):
        experiment.with_parameters(free=FEW[:1]).twin(noise=True, max_evaluations=2, **QUIET)
