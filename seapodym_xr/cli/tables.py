"""Run an analysis, print a summary of its result, and save the whole."""

import sys
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from seapodym_xr.analysis.diagnostics.statistics import skill_table
from seapodym_xr.cli.request import Request, checkpoint_for
from seapodym_xr.errors import InputError
from seapodym_xr.io.stored.results import check_result_name, write_result

MOST_ROWS = 60


def _sensitivity_table(result: xr.Dataset) -> pd.DataFrame:
    headings = {
        "sensitivity": "sensitivity",
        "elasticity": "elasticity",
        "mean_share": "share",
        "share_spread": "share",
    }
    names = [name for name in headings if name in result]
    parts = [result[name].T.to_pandas() for name in names]
    return pd.concat(parts, axis=1, keys=[headings[name] for name in names])


def summary_table(method: str, result: xr.Dataset) -> Any:
    def table(*names: str) -> pd.DataFrame:
        return result[[name for name in names if name in result]].reset_coords(drop=True).to_dataframe()

    match method:
        case "hessian":
            return table("value", "standard_error", "robust_standard_error", "gradient")
        case "sample":
            result = result["summary"].to_dataset()
            return table("mean", "sd", "standard_error", "robust_standard_error", "r_hat", "ess_bulk", "ess_tail")
        case "identifiability":
            return table("to_fix", "condition_after", "gain")
        case "sensitivity":
            return _sensitivity_table(result)
        case "twin":
            result = result.assign(
                mean_fitted=result["value"].mean("replicate"),
                largest_relative_error=abs(result["relative_error"]).max("replicate"),
            )
            return table("truth", "mean_fitted", "largest_relative_error", "coverage", "robust_coverage")
        case "likelihood_projection":
            return result["cost"].to_pandas()
        case "profile":
            return pd.concat([table("cost", "cost_rise", "status"), result["cost_rise_by_source"].to_pandas()], axis=1)
        case "check_gradient":
            return table("gradient", "least_error", "passed")
        case "fit_statistics":
            return table("mean_spatial_correlation", "mean_effort_correlation", "overall_spearman").dropna(how="all")
        case "retrospective":
            return table("mohns_rho")
        case "hindcast":
            return result["mase"].to_pandas()
        case "biomass_errors" | "fishing_impact":
            result = result.sel(stage="total")
            return table("biomass", "standard_error", "unfished_biomass", "impact")
        case "ensemble":
            result = result.sel(stage="total").isel(time=[0, -1])
            return table("biomass")
    return pd.concat([table("cost", "status").T, result["value"].T.to_pandas()])


def analyse(
    request: Request,
    method: str,
    keywords: dict[str, Any],
    output: str | None,
    overwrite: bool,
    checkpoint: Path | None,
    scheduler: str | None,
    workers: int | None,
) -> None:
    if output:
        check_result_name(output, overwrite)
    if method == "fit_statistics" and (checkpoint or scheduler or workers):
        raise InputError("fit-statistics is a single run, so leave out --workers, --scheduler and --checkpoint.")
    experiment = request.open()
    with ExitStack() as stack:
        if method != "fit_statistics":  # it is a single run
            keywords["checkpoint"] = stack.enter_context(checkpoint_for(output, checkpoint))
            if scheduler or workers:
                from seapodym_xr.analysis.parallel.cluster import connection

                stack.enter_context(connection(scheduler, workers))
        result = getattr(experiment, method)(**keywords)
        if output:
            write_result(result, output, overwrite)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # means of nothing
        print(summary_table(method, result).to_string(max_rows=MOST_ROWS, float_format="{:.7g}".format))
    if method == "hessian" and result.sizes["source"]:
        by_source = result[["sample_size", "dispersion", "effective_sample_size"]].to_dataframe()
        print(by_source.to_string(float_format="{:.4g}".format))
    if method == "fit_statistics":
        print(f"\nCorrelations and log scores, beside baselines:\n{skill_table(result)}")
    message = result.attrs["message"]
    if sys.stdout.isatty():  # warnings are already on the screen, but a log of the output needs them
        message = message.replace(result.attrs.get("doubts", ""), "").strip()
    if message:
        print(message)
    print(f"Wrote {output}." if output else "Nothing was saved: add -o result.nc.")
