"""The result of sampling, in ArviZ's layout: its diagnostics, its stored form, and draws from it for other analyses."""

import os
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, by_parameter, column, counting, described
from seapodym_xr.analysis.matching import fixed_values, require_same_values
from seapodym_xr.analysis.sampling.chain import MOST_DOUBLINGS
from seapodym_xr.analysis.sampling.libraries import load_diagnostics
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.io.stored.results import read_netcdf, stamp
from seapodym_xr.parameters import ParameterSet

R_HAT_LIMIT = 1.01
LEAST_EFFECTIVE_SIZE = 400
TAILS = (0.05, 0.95)
GROUPS = "posterior", "sample_stats", "summary"
TRUSTS_LIKELIHOOD = (
    "A posterior trusts the likelihood, as plain standard errors do: it is too narrow if the data scatter more than "
    "the likelihood says, or are not independent."
)
STATISTICS = {
    "cost": "negative log-likelihood, with any priors",
    "lp": "log density in the variables without bounds, up to a constant",
    "energy": "Hamiltonian",
    "acceptance_rate": "mean acceptance probability along the trajectory",
    "step_size": "length of a leapfrog step",
    "n_steps": "leapfrog steps, of one gradient each",
    "tree_depth": "doublings of the trajectory",
    "diverging": "whether the trajectory ended in a divergence",
    "model_failed": "whether that was at a point where the model fails",
}


def _summary(parameters: ParameterSet, curvature: xr.Dataset, initial: Sequence[Any], values: Array) -> xr.Dataset:
    """``values`` is by chain, draw and parameter."""
    names = parameters.free
    arviz = load_diagnostics()
    series = np.moveaxis(values, -1, 0)
    with np.errstate(divide="ignore", invalid="ignore"):  # for chains that never moved
        by_name = {
            "value": (column(parameters, names), "value about which the chains started"),
            "mean": (series.mean((1, 2)), "posterior mean"),
            "sd": (series.std((1, 2), ddof=1), "posterior standard deviation"),
            "mcse_mean": (arviz.mcse(series, method="mean"), "sampling error of the mean"),
            "mcse_sd": (arviz.mcse(series, method="sd"), "sampling error of the standard deviation"),
            "ess_bulk": (arviz.ess(series, method="bulk"), "bulk effective sample size"),
            "ess_tail": (arviz.ess(series, method="tail", prob=TAILS), "tail effective sample size"),
            "r_hat": (arviz.rhat(series), "rank-normalised split R-hat"),
        }
    for name in ("standard_error", "robust_standard_error"):
        if name in curvature:
            by_name[name] = (curvature[name].sel(parameter=names), f"{name.replace('_', ' ')} from the Hessian")
    variables: dict[str, Any] = {name: ("parameter", *entry) for name, entry in by_name.items()}
    variables["initial"] = (("chain", "parameter"), initial, "value at the start of the chain")
    summary = by_parameter(parameters, names, variables, chain=counting(len(values)))
    return summary.assign_attrs(fixed_values=fixed_values(parameters))


def _listed(numbers: xr.DataArray, chosen: xr.DataArray, form: str) -> str:
    return ", ".join(f"{name} ({number:{form}})" for name, number in numbers[chosen].to_series().items())


def _warnings(summary: xr.Dataset, statistics: xr.Dataset) -> list[str]:
    warnings = []
    unmixed = ~(summary["r_hat"] < R_HAT_LIMIT)
    if summary.sizes["chain"] == 1:
        warnings.append("One chain has no R-hat, so nothing shows that it has converged. Run four.")
    elif unmixed.any():
        warnings.append(
            f"The chains disagree: R-hat is not under {R_HAT_LIMIT} for {_listed(summary['r_hat'], unmixed, '.3f')}. "
            "Take more draws before using them."
        )
    sizes = summary["ess_bulk"].copy(data=np.minimum(summary["ess_bulk"].values, summary["ess_tail"].values))
    few = ~(sizes >= LEAST_EFFECTIVE_SIZE)
    if few.any():
        warnings.append(
            f"The effective sample size is under {LEAST_EFFECTIVE_SIZE} for {_listed(sizes, few, '.0f')}. "
            "Take more draws."
        )

    total = statistics["diverging"].size
    divergences = int(statistics["diverging"].sum())
    failures = int(statistics["model_failed"].sum())
    if divergences:
        warnings.append(f"{divergences} of {total} trajectories diverged, so the draws may miss part of the posterior.")
    if divergences > failures:
        warnings.append("Raise target_acceptance, or fix poorly determined parameters.")
    if failures:
        warnings.append(
            f"In {failures} of them the model failed, and the posterior leaves out such points. "
            "Narrow the bounds to where it runs."
        )
    longest = int((statistics["n_steps"] >= 2**MOST_DOUBLINGS - 1).sum())
    if longest:
        warnings.append(
            f"{longest} of {total} trajectories were cut short at {2**MOST_DOUBLINGS - 1} steps, "
            "so the Hessian describes this posterior poorly. See `identifiability`."
        )
    return warnings


def describe_posterior(
    parameters: ParameterSet,
    curvature: xr.Dataset,
    initial: Sequence[Any],
    records: Sequence[Sequence[Mapping[str, Any]]],
    options: Mapping[str, Any],
) -> xr.DataTree:
    """``records`` has each chain's draws. The attribute "doubts" holds its warnings, and the Hessian's."""

    def gathered(name: str) -> Any:
        found = np.array([[draw[name] for draw in chain] for chain in records])
        return found.astype(np.int32) if found.dtype.kind == "i" else found

    values = gathered("value")
    chains, draws, _ = values.shape
    axes = {"chain": counting(chains), "draw": counting(draws)}
    drawn = {"value": ((*axes, "parameter"), values, "value of the parameter")}
    posterior = described(drawn, **axes, parameter=parameters.free)
    statistics = described({name: (tuple(axes), gathered(name), text) for name, text in STATISTICS.items()}, **axes)
    summary = _summary(parameters, curvature, initial, values)

    warnings = _warnings(summary, statistics)
    findings = [f"{chains} chain{'s' if chains > 1 else ''} of {draws} draws."]
    if not warnings:
        findings.append(
            f"R-hat is under {R_HAT_LIMIT}, effective sizes are at least {LEAST_EFFECTIVE_SIZE}, and nothing diverged."
        )
    if curvature.attrs.get("doubts"):
        warnings.append(f"From the Hessian: {curvature.attrs['doubts']}")

    heading = stamp("sample", "Sample") | {"inference_library": "mici", "inference_library_version": version("mici")}
    groups = zip(GROUPS, (posterior, statistics, summary), strict=True)
    tree = xr.DataTree.from_dict({name: group.assign_attrs(heading) for name, group in groups})
    tree.attrs = {
        **options,
        "message": " ".join([*findings, TRUSTS_LIKELIHOOD, *warnings]),
        "doubts": " ".join(warnings),
    }
    return tree


def read_posterior(path: str | os.PathLike[str]) -> xr.DataTree:
    root = read_netcdf(path, "sample")
    return xr.DataTree.from_dict({"/": root} | {group: read_netcdf(path, "sample", group) for group in GROUPS})


def posterior_draws(parameters: ParameterSet, result: xr.DataTree, count: int, seed: int) -> tuple[list[str], Array]:
    """The names of the parameters, and rows of their values: the present ones, then `count` different draws."""
    if not isinstance(result, xr.DataTree) or not {"posterior", "summary"} <= set(result.children):
        raise InputError("Give the whole result of `sample` as the posterior. xarray.open_datatree reads a saved one.")
    summary = result["summary"].to_dataset()
    require_same_values(parameters, summary, "posterior")
    names = [str(name) for name in summary["parameter"].values]
    moved = summary["lower"].values != column(parameters, names, "lower")
    moved |= summary["upper"].values != column(parameters, names, "upper")
    if moved.any():
        warn_of([f"The posterior was made with other bounds of {', '.join(np.array(names)[moved])}, and keeps those."])

    values = result["posterior"].to_dataset()["value"].sel(parameter=names).transpose(..., "parameter")
    points = values.to_numpy().reshape(-1, len(names))
    if count > len(points):
        raise InputError(f"The posterior has {len(points)} draws, so it cannot give {count}. Ask for fewer.")
    chosen = np.random.default_rng(seed).permutation(len(points))[:count]
    return names, np.vstack([column(parameters, names), points[chosen]])
