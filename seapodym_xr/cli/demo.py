"""The demo: skipjack in the built-in ocean, then a fit from perturbed parameters, and its report."""

import time
from itertools import count
from pathlib import Path

from seapodym_xr.analysis.uncertainty.hessian import larger_errors
from seapodym_xr.cli.commands import run_summary, stop_if_interrupted
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.errors import OutputError
from seapodym_xr.io.files.atomic import write_text
from seapodym_xr.io.layout import columns, section
from seapodym_xr.io.stored.results import write_result
from seapodym_xr.opening import open_experiment
from seapodym_xr.report.page import write_report

# Each of these starts at its true value times this.
PERTURBATIONS = {
    "predation_decline": 0.8,
    "spawning_optimal_temperature": 0.97,
    "adult_temperature_tolerance": 1.3,
    "sustainable_speed": 0.7,
    "catchability/WPSASS": 1.5,
    "selectivity_length/WPSASS": 1.15,
}


def _folder(folder: Path | None) -> Path:
    if folder is None:
        folder = Path("seapodym-demo")
        numbers = count(2)
        while folder.exists():
            folder = Path(f"seapodym-demo-{next(numbers)}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise OutputError(f"{folder} is not an empty folder. Choose a new one.")
    return folder


def run_demo(folder: Path | None, quick: bool) -> None:
    folder = _folder(folder)
    recipe = shipped_recipes()["skipjack"].read_text(encoding="utf-8")
    if quick:
        recipe = recipe.replace("cell_size = 2", "cell_size = 6")
    write_text(folder / "skipjack.toml", recipe, overwrite=False)
    print("Skipjack and six synthetic fleets in a synthetic Pacific.", flush=True)
    experiment = open_experiment(folder / "skipjack.toml").with_parameters(free=list(PERTURBATIONS))
    began = time.monotonic()
    run = experiment.simulate()
    print(experiment, f"Spun up and simulated in {time.monotonic() - began:.1f} s.", *run_summary(run), sep="\n")
    write_result(run, folder / "run.nc", overwrite=False)
    print("\nFitting from perturbed parameters.", flush=True)
    truth = {name: experiment.parameters[name].value for name in PERTURBATIONS}
    start = {name: truth[name] * factor for name, factor in PERTURBATIONS.items()}
    result = experiment.fit(start)
    result.save(folder / "fit.nc")
    stop_if_interrupted(result)
    print("Working out the standard errors.", flush=True)
    hessian = result.hessian()
    shown = [truth, start, result.parameters, larger_errors(hessian).to_series()]
    rows = [(name, *(f"{values[name]:.4g}" for values in shown)) for name in start]
    first = result.history.iloc[0]
    last = result.history.iloc[-1]
    print(
        result.message,
        f"The cost fell from {first['cost']:.8g} to {result.cost:.8g} in {last['seconds']:.0f} s.",
        *section(
            "The data are noisy, so the fit is near the truth and not on it:",
            columns([("", "true", "start", "fitted", "standard error"), *rows]),
        ),
        f"Wrote {folder}/run.nc and {folder}/fit.nc. Drawing the report.",
        sep="\n",
        flush=True,
    )
    write_report(result, folder / "report.html", hessian=hessian)
    print(f"Open this in a browser: {(folder / 'report.html').resolve()}")
