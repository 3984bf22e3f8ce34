"""The fit to real catches and lengths, as its parfile stands."""

import pytest

import seapodym_xr as sx


def test_the_fished_case_converges_and_has_errors(data):
    experiment = sx.open_experiment(data / "reference/3-skipjack-fished/parfile.xml", threads=1)
    with pytest.warns(sx.SeapodymWarning, match="c_diff_fish has a meaning only from 0 to 1"):
        fit = experiment.fit(progress=False)
    assert fit.converged and fit.cost <= 20_800
    with pytest.warns(sx.SeapodymWarning, match="Quote robust_standard_error"):
        errors = fit.hessian(progress=False).drop_sel(parameter=fit.at_bounds)
    assert (errors["robust_standard_error"] > 2 * errors["standard_error"]).all()
    assert "not a minimum" not in errors.attrs["doubts"]
