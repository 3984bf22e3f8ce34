"""A command for each analysis. Each function here declares its options, and turns them into the method's."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from seapodym_xr.cli.options import (
    Checkpoint,
    Free,
    FromFit,
    HabitatOnly,
    MaxEvaluations,
    Memory,
    Overwrite,
    Parfile,
    Period,
    QuirksOff,
    Regions,
    Scheduler,
    Threads,
    Values,
    Workers,
    named,
    numbers,
    period_of,
    regions_of,
)
from seapodym_xr.constants import DEFAULT_MEMORY, MAX_EVALUATIONS, TWIN_DISTANCE

Keywords = dict[str, Any]
Seed = Annotated[int, typer.Option(min=0, help="Seed of the random numbers.")]
Peels = Annotated[int, typer.Option(min=1, help="Times to shorten the run.")]
Months = Annotated[int, typer.Option(min=1, help="Months to take off each time.")]
Output = Annotated[str | None, typer.Option("-o", "--output", help="File or URL to write: .nc or .zarr.")]


def _points(text: str) -> int | list[float]:
    return int(text) if text.isdecimal() else numbers(text)


def hessian(step: Annotated[float, typer.Option(help="Relative step of the differences.")] = 1e-6) -> Keywords:
    """Standard errors and correlations of the free parameters."""
    return {"step": step}


def sample(
    draws: Annotated[int, typer.Option(min=0, help="Number of parameter draws.")] = 1000,
    chains: Annotated[int, typer.Option(min=1, help="Number of chains. Each makes --draws draws.")] = 4,
    warmup: Annotated[int, typer.Option(help="Earlier draws of each chain, which tune its step.")] = 200,
    target_acceptance: Annotated[float, typer.Option(help="Nearer 1 gives shorter steps.")] = 0.8,
    hessian: Annotated[Path | None, typer.Option(help="The saved Hessian of these values.")] = None,
    seed: Seed = 0,
) -> Keywords:
    """Draws from the posterior of the free parameters, by NUTS."""
    from seapodym_xr.io.stored.results import read_netcdf

    return {
        "draws": draws,
        "chains": chains,
        "warmup": warmup,
        "target_acceptance": target_acceptance,
        "hessian": read_netcdf(hessian, "hessian") if hessian else None,
        "seed": seed,
    }


def identifiability(
    twin: Annotated[bool, typer.Option("--twin", help="Use the model's own predictions as data.")] = False,
) -> Keywords:
    """Which parameters the data cannot determine, and the order in which to fix them."""
    return {"twin": twin}


def sensitivity(
    method: Annotated[str, typer.Option(help="predictions (SA-1), bounds (SA-2) or periods.")] = "predictions",
    periods: Annotated[int, typer.Option(min=1, help="Equal parts for the method periods.")] = 3,
) -> Keywords:
    """How much the predictions or the cost depend on each free parameter."""
    return {"method": method, "periods": periods}


def twin(
    noise: Annotated[bool, typer.Option("--noise", help="Draw the data from each likelihood.")] = False,
    replicates: Annotated[int, typer.Option(min=1, help="Number of twins.")] = 1,
    distance: Annotated[float, typer.Option(help="Start this share of each range from the truth.")] = TWIN_DISTANCE,
    priors: Annotated[bool, typer.Option(help="Count the priors.")] = True,
    seed: Seed = 0,
    max_evaluations: MaxEvaluations = MAX_EVALUATIONS,
) -> Keywords:
    """Fit the model to its own predictions, and see whether the truth comes back."""
    return {
        "noise": noise,
        "replicates": replicates,
        "distance": distance,
        "priors": priors,
        "seed": seed,
        "max_evaluations": max_evaluations,
    }


def likelihood_projection(
    vary: Annotated[
        list[str], typer.Option(metavar="NAME=POINTS", help="A whole number of points, or values with commas.")
    ],
) -> Keywords:
    """The cost on a grid of one or two parameters."""
    return {"axes": {name: _points(text) for name, text in named(vary, "MSS_species=11").items()}}


def profile(
    vary: Annotated[str, typer.Option(metavar="NAME[=POINTS]", help="A parameter, and a count or values with commas.")],
    max_evaluations: MaxEvaluations = MAX_EVALUATIONS,
) -> Keywords:
    """The profile likelihood of one parameter, and its 95% interval."""
    name, _, points = vary.partition("=")
    return {"name": name, "points": _points(points or "9"), "max_evaluations": max_evaluations}


def multistart(
    starts: Annotated[int, typer.Option(min=1, help="Number of fits.")] = 8,
    spread: Annotated[float, typer.Option(help="Start within this share of each range.")] = 1.0,
    seed: Seed = 0,
    max_evaluations: MaxEvaluations = MAX_EVALUATIONS,
) -> Keywords:
    """Fit from many starts, to look for other minima."""
    return {"starts": starts, "spread": spread, "seed": seed, "max_evaluations": max_evaluations}


def fit_periods(
    over: Annotated[list[str], typer.Option(metavar="NAME=FIRST:LAST", help="A period. May be repeated.")],
    max_evaluations: MaxEvaluations = MAX_EVALUATIONS,
) -> Keywords:
    """Fit over each of several periods."""
    periods = {name: period_of(text) for name, text in named(over, "E1=1980-01:1990-12").items()}
    return {"periods": periods, "max_evaluations": max_evaluations}


def refit(
    spin_ups: Annotated[int, typer.Option(min=1, help="Times to build the start state again.")] = 2,
    max_evaluations: MaxEvaluations = MAX_EVALUATIONS,
) -> Keywords:
    """Fit, build the start state from the fitted values, and fit again."""
    return {"spin_ups": spin_ups, "max_evaluations": max_evaluations}


def check_gradient() -> Keywords:
    """Compare the gradient with differences of the cost."""
    return {}


def fit_statistics(
    fitted: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="The months that were fitted.")] = None,
) -> Keywords:
    """Correlations of observed and predicted catch. With --period, the other months are held out."""
    return {"fitted": period_of(fitted) if fitted else None}


def retrospective(
    peels: Peels = 5, months: Months = 12, region: Regions = None, max_evaluations: MaxEvaluations = MAX_EVALUATIONS
) -> Keywords:
    """Fit without the last years, and give Mohn's rho of the biomass."""
    return {"peels": peels, "months": months, "regions": regions_of(region), "max_evaluations": max_evaluations}


def hindcast(peels: Peels = 5, months: Months = 12, max_evaluations: MaxEvaluations = MAX_EVALUATIONS) -> Keywords:
    """Fit without the last years, predict them, and compare the errors with those of baselines."""
    return {"peels": peels, "months": months, "max_evaluations": max_evaluations}


def biomass_errors(region: Regions = None) -> Keywords:
    """Biomass through time, with its standard error."""
    return {"regions": regions_of(region)}


def fishing_impact(region: Regions = None) -> Keywords:
    """Biomass with fishing and without."""
    return {"regions": regions_of(region)}


def ensemble(
    forcing: Annotated[list[str] | None, typer.Option(metavar="NAME=FILE", help="A forcing. May be repeated.")] = None,
    draws: Annotated[int, typer.Option(min=0, help="Number of parameter draws.")] = 0,
    hessian: Annotated[Path | None, typer.Option(help="The saved Hessian of these values.")] = None,
    posterior: Annotated[Path | None, typer.Option(help="The saved result of sample, to draw from.")] = None,
    region: Regions = None,
    seed: Seed = 0,
) -> Keywords:
    """Biomass over several forcings and parameter draws."""
    from seapodym_xr.analysis.sampling.posterior import read_posterior
    from seapodym_xr.io.stored.results import read_netcdf

    return {
        "forcings": named(forcing, "IPSL=ipsl.zarr") if forcing else None,
        "draws": draws,
        "seed": seed,
        "regions": regions_of(region),
        "hessian": read_netcdf(hessian, "hessian") if hessian else None,
        "posterior": read_posterior(posterior) if posterior else None,
    }


def _run(
    method: str,
    keywords: Keywords,
    parfile: Parfile,
    output: Output = None,
    from_fit: FromFit = None,
    values: Values = None,
    free: Free = None,
    period: Period = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    memory: Memory = DEFAULT_MEMORY,
    overwrite: Overwrite = False,
) -> None:
    from seapodym_xr.cli.request import Request
    from seapodym_xr.cli.tables import analyse

    request = Request(Path(parfile), habitat_only, no_quirk, threads, memory, values, from_fit, free, period)
    analyse(request, method, keywords, output, overwrite, checkpoint, scheduler, workers)


def _command(analysis: Callable[..., Keywords]) -> Callable[..., None]:
    """A command with the options of the analysis, and those of `_run` that every analysis shares."""
    specific = inspect.signature(analysis).parameters
    shared = dict(inspect.signature(_run).parameters)
    del shared["method"]
    del shared["keywords"]
    parfile = shared.pop("parfile")

    def command(**options: Any) -> None:
        keywords = analysis(**{name: options.pop(name) for name in specific})
        _run(analysis.__name__, keywords, **options)

    parameters = [item.replace(kind=item.KEYWORD_ONLY) for item in (parfile, *specific.values(), *shared.values())]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {item.name: item.annotation for item in parameters}
    return command


ANALYSES: tuple[Callable[..., Keywords], ...] = (
    hessian,
    sample,
    identifiability,
    sensitivity,
    twin,
    likelihood_projection,
    profile,
    multistart,
    fit_periods,
    refit,
    check_gradient,
    fit_statistics,
    retrospective,
    hindcast,
    biomass_errors,
    fishing_impact,
    ensemble,
)


def add_to(app: typer.Typer) -> None:
    """Give the application a command for each analysis."""
    for analysis in ANALYSES:
        name = analysis.__name__.replace("_", "-")
        app.command(name, help=analysis.__doc__)(_command(analysis))
