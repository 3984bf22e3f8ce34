"""The diagnostics, on catches in proportion to effort, whose answers are known."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from analysis.test_analyses import DATA, QUIET, Line, LineProblem, as_from_another_version, line
from scipy import integrate, optimize, stats

import seapodym_xr as sx
from seapodym_xr.analysis.diagnostics.baselines import log_density
from seapodym_xr.analysis.diagnostics.predictions import dates_of
from seapodym_xr.analysis.diagnostics.statistics import SKILLS, fit_statistics
from seapodym_xr.io.tables.spreadsheet import write_csv
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.time import month_number

START = 24000


def records():
    """Four years of three cells, with a rising catch rate. A fourth cell is fished in the last year alone."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"month": START + 0.5 + np.arange(48)}).merge(pd.DataFrame({"lon": range(4)}), how="cross")
    table = table[(table["lon"] < 3) | (table["month"] > START + 36)].reset_index(drop=True)
    table["effort"] = rng.uniform(1, 5, len(table))
    rate = (1 + table["lon"]) * (1 + (table["month"] - START) / 100) * rng.lognormal(0, 0.3, len(table))
    table["observed"] = rate * table["effort"] * (rng.random(len(table)) > 0.1)
    table["shape"] = (1 + table["lon"]) * table["effort"]
    return table.assign(lat=0.0, source="catch/F", kind="catch", category=0, fishery="F", in_cost=True)


RECORDS = records()


def best_level(table):
    return table["observed"] @ table["shape"] / (table["shape"] @ table["shape"])


def before(months):
    return RECORDS[RECORDS["month"] < START + months]


@dataclass(frozen=True, eq=False)
class LevelProblem(LineProblem):
    """Least squares for the level of the catches, which is also that of the biomass."""

    months: int = 48
    fails: object = None

    @property
    def span(self):
        return START, START + self.months

    def observations(self, values, seed, totals=False):
        if self.fails and self.fails(self.months, values):
            raise sx.UnstableError("too fast")
        table = self.data[self.data["month"] < self.span[1]]
        return table.assign(predicted=self.parameters.values_with(values)["level"] * table["shape"])

    def evaluate(self, values, free=()):
        self.calls.append(values)
        table = self.observations(values, None)
        error = table["predicted"] - table["observed"]
        return float(error @ error / 2), dict.fromkeys(free, float(error @ table["shape"]))

    def biomass(self, values, regions):
        tonnes = self.parameters.values_with(values)["level"] * np.outer(1.0 + np.arange(self.months), [2, 1])
        return xr.DataArray(tonnes, {"time": np.arange(self.months), "stage": ["young", "adult"]})


class Level(Line):
    def with_parameters(self, values=None):
        return Level(super().with_parameters(values).problem)

    def with_period(self, first, last):
        return Level(replace(self.problem, months=month_number(last) + 1 - START))


def level(data=RECORDS, **changes):
    return Level(LevelProblem(ParameterSet({"level": sx.Parameter(2, 0.1, 9, free=True)}), data, **changes))


def test_mohns_rho_is_the_mean_revision_of_the_last_biomass():
    found = level().retrospective(peels=3, **QUIET)
    levels = np.array([best_level(before(months)) for months in (48, 36, 24, 12)])
    np.testing.assert_allclose(found["value"][:, 0], levels, rtol=1e-6)
    np.testing.assert_allclose(found["mohns_rho"], np.mean(levels[1:] / levels[0] - 1), rtol=1e-5)
    assert found["last_month"].values.tolist() == ["2003-12", "2002-12", "2001-12", "2000-12"]
    assert found["biomass"].sel(stage="adult").count("time").values.tolist() == [48, 36, 24, 12]
    assert f"{found['mohns_rho'][1].item():+.3f}" in found.attrs["message"]


def test_a_peel_that_fails_is_left_out_with_a_warning():
    with pytest.warns(sx.SeapodymWarning, match="Only 2 of 3 fits converged"):
        found = level(fails=lambda months, values: months == 36).retrospective(peels=2, **QUIET)
    np.testing.assert_allclose(found["mohns_rho"], best_level(before(24)) / best_level(RECORDS) - 1, rtol=1e-5)


def test_hindcast_errors_are_those_of_each_predictor():
    found = level().hindcast(peels=2, **QUIET).sel(source="catch/F")
    errors = []
    for months in (36, 24):
        known = before(months)
        last = known.tail(3)
        for row in before(months + 12).drop(known.index).itertuples():
            cell = known[known["lon"] == row.lon]
            bases = [cell.tail(1), known, cell] if len(cell) else [last, known, known]
            guesses = [row.effort * base["observed"].sum() / base["effort"].sum() for base in bases]
            errors.append(abs(np.array([best_level(known) * row.shape, *guesses]) - row.observed))
    errors = np.array(errors)
    assert found["observations"].values.tolist() == [48, 36]
    np.testing.assert_allclose(found["mean_absolute_error"], [errors[:48].mean(0), errors[48:].mean(0)], rtol=1e-5)
    np.testing.assert_allclose(found["mase"], errors[:, 0].sum() / errors[:, 1:].sum(0), rtol=1e-5)


def test_a_hindcast_names_what_it_cannot_score():
    others = [
        RECORDS.assign(source="catch/removed", effort=np.nan),
        RECORDS.tail(4).assign(source="new survey", kind="new survey"),
    ]
    found = level(pd.concat([RECORDS, *others], ignore_index=True)).hindcast(peels=1, **QUIET)
    assert found["source"].values.tolist() == ["catch/F"]
    assert "catch/removed, new survey" in found.attrs["message"]
    with pytest.raises(sx.InputError, match="no observation to predict"):
        level(before(30)).hindcast(peels=1, **QUIET)


def test_a_hindcast_whose_run_fails_warns():
    with pytest.warns(sx.SeapodymWarning, match="fails after the end of peel 1"):
        found = level(fails=lambda months, values: months == 48 and values).hindcast(peels=2, **QUIET)
    assert found["observations"].values.tolist() == [[0, 36]]


@pytest.mark.parametrize("method", ["retrospective", "hindcast"])
def test_peels_resume(method, tmp_path):
    def run(model):
        return getattr(model, method)(peels=2, checkpoint=tmp_path / "peels", **QUIET)

    whole = run(level())
    model = level()
    xr.testing.assert_identical(run(model), whole)
    assert not model.problem.calls
    as_from_another_version(tmp_path / "peels", 2)
    xr.testing.assert_identical(run(level()), whole)
    with pytest.raises(sx.InputError, match="inputs have changed"):
        run(level(RECORDS.eval("observed = 1.01 * observed")))


@pytest.mark.parametrize(
    ("arguments", "message"), [({}, "nothing to fit"), ({"peels": 0}, "peels must"), ({"months": 1.5}, "months must")]
)
def test_mistaken_peels(arguments, message):
    with pytest.raises(sx.InputError, match=message):
        level().retrospective(**arguments, **QUIET)


def statistics(table):
    return fit_statistics(table, (START, START + 36)).sel(fishery="F")


PREDICTED = RECORDS.assign(predicted=RECORDS["shape"] * (1.2 + 0.1 * np.sin(RECORDS["month"])))


def test_correlations_beside_the_baselines():
    table = PREDICTED.copy()
    fitted = table[table["month"] < START + 36]
    sums = fitted.groupby("lon")[["observed", "effort"]].sum()
    rate = table["lon"].map(sums["observed"] / sums["effort"]).fillna(sums["observed"].sum() / sums["effort"].sum())
    table["cell_mean"] = rate * table["effort"]
    found = statistics(PREDICTED).sel(part="held_out")
    for predictor, column in {"model": "predicted", "effort": "effort", "cell_mean": "cell_mean"}.items():
        catch = table[["observed", column]]
        for name, pair in {"catch": catch, "cpue": catch.div(table["effort"], axis=0)}.items():
            anomalies = pair - pair[:108].groupby(table["lon"]).mean().reindex(table["lon"]).to_numpy()
            for suffix, values in {"": pair[108:], "_anomaly": anomalies[108:].dropna()}.items():
                is_flat = values[column].std() < 1e-12
                expected = np.nan if is_flat else stats.pearsonr(values["observed"], values[column])[0]
                actual = found[f"correlation_of_{name}{suffix}"].sel(predictor=predictor)
                np.testing.assert_allclose(actual, expected, rtol=1e-10)
    earlier = [found["mean_spatial_correlation"], found["mean_effort_correlation"]]
    np.testing.assert_allclose(found["monthly_correlation"][:2], earlier)


def test_the_scored_distribution_has_the_mean_and_variance_that_it_claims():
    def moment(power):
        return integrate.quad(lambda catch: catch**power * np.exp(log_density(catch, 4.0, 1.5)), 0, np.inf)[0]

    assert moment(0) + np.exp(log_density(0.0, 4.0, 1.5)) == pytest.approx(1)
    assert moment(1) == pytest.approx(4)
    assert moment(2) - 16 == pytest.approx(1.5 * 4**1.5)


def test_a_log_score_has_the_dispersion_of_the_fitted_part():
    observed = PREDICTED["observed"].to_numpy()
    by_effort = PREDICTED["effort"] * observed[:108].sum() / PREDICTED["effort"][:108].sum()
    mean = (0.99 * PREDICTED["predicted"] + 0.01 * by_effort).to_numpy()
    best = optimize.minimize_scalar(lambda x: -log_density(observed[:108], mean[:108], np.exp(x)).sum())
    scores = log_density(observed, mean, np.exp(best.x))
    found = statistics(PREDICTED)["log_score"]
    np.testing.assert_allclose(found.sel(predictor="model"), [scores[:108].mean(), scores[108:].mean()], rtol=1e-6)
    assert found.sel(part="held_out").idxmax() == "model"
    alike = statistics(PREDICTED.assign(predicted=by_effort))["log_score"]
    np.testing.assert_allclose(alike.sel(predictor="model"), found.sel(predictor="effort"))


def test_held_out_catches_change_nothing_of_the_fitted_part():
    changed = PREDICTED.assign(observed=PREDICTED["observed"].where(PREDICTED["month"] < START + 36, 1e3))
    parts = [statistics(table)[list(SKILLS)].sel(part="fitted") for table in (PREDICTED, changed)]
    xr.testing.assert_identical(*parts)


def test_a_catch_where_none_was_seen_or_predicted_has_a_finite_score():
    is_empty = (PREDICTED["lon"] == 0) & (PREDICTED["month"] < START + 36)
    table = PREDICTED.assign(observed=PREDICTED["observed"].mask(is_empty, 0), predicted=0.0)
    assert np.isfinite(statistics(table)["log_score"]).all()


def test_a_fishery_outside_the_cost_has_no_baselines_but_effort():
    found = statistics(PREDICTED.assign(in_cost=False)).sel(part="held_out")
    assert found["log_score"].isnull().all()
    assert found["correlation_of_catch"].notnull().values.tolist() == [True, True, False]


def test_dates_of_any_year_work_in_pandas():
    dates = pd.Series(dates_of(np.array([12 * 1 + 0.5, 12 * 2001 + 1 + 29 / 30, 12 * 2300 - 1e-12, np.nan])))
    assert dates.dt.year[:3].tolist() == [1, 2001, 2300]
    assert dates.dt.month[:3].tolist() == [1, 2, 1]
    assert dates.dt.day[:3].tolist() == [16, 28, 1]  # 30 February stays in February
    assert pd.isna(dates[3])


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    table = pd.DataFrame({"=name": ["=1+1", "@é, b", "-x"], "number": -1.5, "date": dates_of(np.r_[12.5, 3e4, np.nan])})
    write_csv(table, tmp_path / "table.csv", overwrite=False)
    lines = (tmp_path / "table.csv").read_text("utf-8").splitlines()
    assert lines == ["'=name,number,date", "'=1+1,-1.5,0001-01-16", '"\'@é, b",-1.5,2500-01-01', "'-x,-1.5,"]


def with_attributes(fit, **attributes):
    data = fit._data.copy()
    data.attrs = {name: value for name, value in (fit.attrs | attributes).items() if value is not None}
    return sx.Fit(data)


def test_fits_are_ranked_by_aic(tmp_path):
    full = line().fit(**QUIET)
    simpler = line(c=sx.Parameter(3.0)).fit(**QUIET)
    simpler.save(tmp_path / "simpler.nc")
    table = sx.compare_fits({"full": full, "simpler": tmp_path / "simpler.nc"})
    aic = np.array([2 * full.cost + 6, 2 * simpler.cost + 4])
    np.testing.assert_allclose(table["aic"], aic)
    np.testing.assert_allclose(table["delta_aic"], aic - aic.min())
    np.testing.assert_allclose(table["akaike_weight"], np.exp(-aic / 2) / np.exp(-aic / 2).sum())
    assert table["c"].tolist() == [full.parameters["c"], 3]


def test_fits_to_other_data_or_with_other_weights_are_not_ranked():
    fit = line().fit(**QUIET)
    weighted = with_attributes(fit, weights=json.dumps({"line": 0.5}))
    for other, message in ((line(data=DATA + 1).fit(**QUIET), "the data of line"), (weighted, "the weight of line")):
        with pytest.warns(sx.SeapodymWarning, match=f"fit 1 and fit 3 cannot be compared.*{message}"):
            table = sx.compare_fits([fit, fit, other])
        assert table[["delta_aic", "akaike_weight"]].isna().all(axis=None)
    assert sx.compare_fits([fit, with_attributes(fit, weights='{"line": 1.0}')])["delta_aic"].tolist() == [0, 0]


def test_doubtful_fits_are_ranked_with_a_warning():
    fit = line().fit(**QUIET)
    with pytest.warns(sx.SeapodymWarning, match="no record of the data of fit 2"):
        sx.compare_fits([fit, with_attributes(fit, fitted_data=None)])
    with pytest.warns(sx.SeapodymWarning, match="Not converged.*fit 2"):
        sx.compare_fits([fit, with_attributes(fit, status="limit")])


@pytest.mark.parametrize("fits", [[], "fit.nc", [3], ["fit.nc", "fit.nc"]])
def test_mistaken_fits(fits):
    with pytest.raises(sx.InputError, match="Give"):
        sx.compare_fits(fits)
