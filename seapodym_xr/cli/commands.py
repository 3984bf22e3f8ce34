"""What each command does."""

import sys
import time
import warnings
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import xarray as xr

from seapodym_xr.analysis.result import open_fit
from seapodym_xr.demo.build import perturbed_start, write_demo
from seapodym_xr.errors import InputError, OutputError, SeapodymWarning
from seapodym_xr.experiment import DEFAULT_MEMORY, Experiment, open_experiment
from seapodym_xr.io.atomic import check_destination
from seapodym_xr.io.layout import columns, section
from seapodym_xr.io.netcdf import write_netcdf
from seapodym_xr.io.parfile.run_directory import RunDirectory

INTERRUPTED = 130


@dataclass(frozen=True)
class Request:
    """The options that say which experiment is meant."""

    parfile: Path
    habitat_only: bool
    quirks_off: list[str] | None
    threads: int | None
    memory: str = DEFAULT_MEMORY
    values: list[str] | None = None
    from_fit: Path | None = None

    def source(self) -> RunDirectory:
        return RunDirectory(self.parfile, self.habitat_only or None)

    def open(self) -> Experiment:
        quirks = dict.fromkeys(self.quirks_off or [], False)
        experiment = open_experiment(
            self.parfile,
            habitat_only=self.habitat_only or None,
            quirks=quirks,
            threads=self.threads,
            memory=self.memory,
        )
        if self.from_fit:
            experiment = experiment.with_parameters(open_fit(self.from_fit).parameters)
        for setting in self.values or []:
            name, _, text = setting.partition("=")
            try:
                value = float(text)
            except ValueError:
                raise InputError(f"--set {setting}: write NAME=VALUE, such as MSS_species=1.2.") from None
            experiment = experiment.with_parameters({name.strip(): value})
        return experiment


def check(request: Request) -> None:
    source = request.source()
    if source.files.missing:
        print("\n".join(source.outline()))  # opening it then fails, with the list of what is missing
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeapodymWarning)  # the report has them
        print(request.open().check())


def _run_summary(run: xr.Dataset) -> list[str]:
    lines = []
    if "total_biomass" in run:
        stock = (run["total_biomass"][[0, -1]] * run["cell_area"]).sum(["lat", "lon"]).to_numpy() / 1000
        lines.append(f"Total biomass: {stock[0]:,.0f} thousand tonnes in the first step, {stock[1]:,.0f} in the last.")
    if "cost_by_term" in run:
        terms = [(name, f"{value:.10g}") for name, value in run["cost_by_term"].to_series().items()]
        lines += section(f"Cost: {float(run['cost']):.12g}", columns(terms))
    return lines


def _note_dropped(experiment: Experiment) -> None:
    if records := experiment.dropped["records"].sum():
        print(f"{records} fishery records are not used. `seapodym-xr check` says which, and why.")


def simulate(request: Request, output: Path | None, keep: list[str] | None, overwrite: bool) -> None:
    if output:
        check_destination(output, overwrite)
    experiment = request.open()
    _note_dropped(experiment)
    run = experiment.simulate(outputs=keep)
    if output:
        write_netcdf(run, output, overwrite)
    print("\n".join([*_run_summary(run), f"Wrote {output}." if output else "Nothing was saved: add -o run.nc."]))


def fit(request: Request, outputs: list[Path], max_evaluations: int, overwrite: bool) -> None:
    for output in outputs:
        check_destination(output, overwrite)
    source, experiment = request.source(), request.open()
    _note_dropped(experiment)
    if not outputs:
        print("The result will be printed but not saved. To save it, add -o fit.nc or -o fitted.xml.", flush=True)
    result = experiment.fit(max_evaluations=max_evaluations)
    print(result)
    for output in dict.fromkeys(outputs):
        if output.suffix.lower() == ".xml":
            changed = {
                p.tag: result.parameters[n] for n, p in source.parameters.items() if result.parameters[n] != p.value
            }
            source.save_parfile(changed, result.cost, output, overwrite)
        else:
            result.save(output, overwrite=overwrite)
        print(f"Wrote {output}.")
    if result.status == "interrupted":
        sys.exit(INTERRUPTED)


def _demo_folder(folder: Path | None) -> Path:
    if folder is None:
        names = (Path("seapodym-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
        return next(name for name in names if not name.exists())
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise OutputError(f"{folder} is not an empty folder. Choose a new one.")
    return folder


def demo(folder: Path | None, quick: bool) -> None:
    folder = _demo_folder(folder)
    print(f"Making a synthetic Pacific and three synthetic fleets in {folder}/. The first run compiles.", flush=True)
    experiment = open_experiment(write_demo(folder, cell_size=6 if quick else 2))
    began = time.monotonic()
    run = experiment.simulate()
    print(experiment, f"Simulated in {time.monotonic() - began:.1f} s.", *_run_summary(run), sep="\n")
    write_netcdf(run, folder / "run.nc", overwrite=False)
    print("\nFitting from perturbed parameters.", flush=True)
    start = perturbed_start(experiment)
    result = experiment.fit(start)
    result.save(folder / "fit.nc")
    rows = [(n, *(f"{x:.4g}" for x in (experiment.parameters[n].value, start[n], result.parameters[n]))) for n in start]
    first, last = result.history.iloc[0], result.history.iloc[-1]
    print(
        result.message,
        f"The cost fell from {first['cost']:.8g} to {result.cost:.8g} in {last['seconds']:.0f} s.",
        *section(
            "The data are noisy, so the fit is near the truth and not on it:",
            columns([("", "true", "start", "fitted"), *rows]),
        ),
        f"Wrote {folder}/run.nc and {folder}/fit.nc. Next, try: seapodym-xr check {folder}/parfile.xml",
        sep="\n",
    )
    if result.status == "interrupted":
        sys.exit(INTERRUPTED)
