"""What each command does."""

import math
import sys
import warnings
from collections import Counter
from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from seapodym_xr.analysis.fitting.result import Fit, open_fit, with_experiment
from seapodym_xr.cli.request import Request, checkpoint_for
from seapodym_xr.config import summary
from seapodym_xr.config.config import Config
from seapodym_xr.config.fitted_parfile import fitted_parfile
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import missing_inputs
from seapodym_xr.config.reading import for_density_fit, parfile_tables, read_config
from seapodym_xr.config.recipe.bare_numbers import write_units
from seapodym_xr.config.recipe.shipped import shipped_recipes
from seapodym_xr.config.recipe.text import to_text
from seapodym_xr.config.upgrade import changed_defaults, upgraded_text
from seapodym_xr.errors import InputError, OutputError, SeapodymWarning, suggestion, warn_of
from seapodym_xr.experiment import Experiment
from seapodym_xr.io.files.atomic import check_destination, write_text
from seapodym_xr.io.layout import columns, section
from seapodym_xr.io.stored.results import check_result_name, read_netcdf, write_result
from seapodym_xr.io.stores import open_store

INTERRUPTED = 130


def check(request: Request) -> None:
    config = read_config(request.parfile, request.habitat_only or None)
    if config.missing_files():
        print("\n".join(summary.outline(config)))  # opening it then fails, with the list of what is missing
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SeapodymWarning)  # the report has them
        print(request.open().check())


def run_summary(run: xr.Dataset) -> list[str]:
    lines = []
    if "total_biomass" in run and not run["total_biomass"].chunks:
        tonnes = run.seapodym.biomass()[[0, -1]]
        stock = tonnes.sum(tonnes.dims[1:]).to_numpy() / 1000
        lines.append(f"Total biomass: {stock[0]:,.0f} thousand tonnes in the first step, {stock[1]:,.0f} in the last.")
    if "cost_by_term" in run:
        terms = [(name, f"{value:.10g}") for name, value in run["cost_by_term"].to_series().items()]
        lines += section(f"Cost: {float(run['cost']):.12g}", columns(terms))
    return lines


def note_dropped(experiment: Experiment) -> None:
    nouns = {"catch": "fishery records", "length": "fishery records", "tag": "tags"}
    counts: Counter[str] = Counter()
    for item in experiment.simulation.dropped:
        counts[nouns.get(item.data, f"observations of {item.fishery}")] += item.records
    if kinds := [f"{count} {noun}" for noun, count in counts.items() if count]:
        listed = " and ".join(filter(None, [", ".join(kinds[:-1]), kinds[-1]]))
        print(f"{listed} are left out of the cost. `seapodym-xr check` says which, and why.")


def note_start(experiment: Experiment) -> None:
    if experiment.simulation.has_fixed_spin_up:
        print("The spin-up uses the recipe's own values, so the first years adjust to the new ones.")


def note_bounds(experiment: Experiment) -> None:
    """A fit refuses such a start. A run goes on, since bounds do not change it."""
    warn_of(f"{experiment.config.path}: {problem}" for problem in experiment.parameters.outside_bounds())


def simulate(request: Request, output: str | None, keep: list[str] | None, overwrite: bool) -> None:
    if output:
        check_result_name(output, overwrite)
    experiment = request.open()
    note_bounds(experiment)
    if request.values or request.from_fit:
        note_start(experiment)
    run = experiment.simulate(outputs=keep)
    if not run["final_density" if "final_density" in run else "cell_area"].chunks:
        note_dropped(experiment)
    elif not output:
        raise OutputError("This recipe streams its run, so it needs somewhere to go. Add -o run.zarr or -o run.nc.")
    if output:
        write_result(run, output, overwrite)
    print("\n".join([*run_summary(run), f"Wrote {output}." if output else "Nothing was saved: add -o run.nc."]))


def on_cluster(scheduler: str | None, workers: int | None) -> AbstractContextManager[None]:
    if not (scheduler or workers):
        return nullcontext()
    from seapodym_xr.analysis.parallel.cluster import connection

    return connection(scheduler, workers)


def fit(request: Request, outputs: list[Path], overwrite: bool, checkpoint: Path | None, **options: Any) -> None:
    experiment = request.open()
    config = experiment.config
    parfiles = [path for path in dict.fromkeys(outputs) if path.suffix.lower() == ".xml"]
    parfile = Parfile(config.path) if parfiles and config.is_parfile else None
    for output in outputs:
        if output.suffix.lower() == ".toml" or (output in parfiles and not parfile):
            raise OutputError(f"{output}: only a parfile can be written back. Save -o fit.nc, for --from-fit.")
        (check_destination if output in parfiles else check_result_name)(output, overwrite)

    def parfile_text(values: Mapping[str, float], cost: float, path: Path) -> str:
        assert parfile
        return fitted_parfile(config, parfile, values, cost, path)

    if parfiles and request.period:
        raise OutputError("A parfile cannot be written for another period. Change its dates instead of using --period.")
    if parfiles and (options["reweight"] or experiment.weights):
        raise OutputError("A parfile cannot hold the weights of the data. Save -o fit.nc, for --from-fit.")
    for output in parfiles:  # so that a value with no place in the parfile is known now
        parfile_text({name: parameter.value for name, parameter in experiment.parameters.items()}, 0, output)
    note_dropped(experiment)
    if not outputs:
        print("The result will be printed but not saved. To save it, add -o fit.nc.", flush=True)
    with checkpoint_for(outputs[0] if outputs else None, checkpoint, request.from_fit) as checkpoint:
        result = experiment.fit(checkpoint=checkpoint, **options)
        print(result)
        for output in dict.fromkeys(sorted(outputs, key=parfiles.count)):
            if output in parfiles:
                write_text(output, parfile_text(result.parameters, result.cost, output), overwrite)
            else:
                result.save(output, overwrite=overwrite)
            print(f"Wrote {output}.")
        if checkpoint and result.status == "interrupted":
            print(f"To go on from {checkpoint}, run the same command again{' with --overwrite' if outputs else ''}.")
        stop_if_interrupted(result)


def stop_if_interrupted(result: Fit) -> None:
    if result.status == "interrupted":
        sys.exit(INTERRUPTED)


def init(name: str, output: Path | None, overwrite: bool) -> None:
    shipped = shipped_recipes()
    if name not in shipped:
        raise InputError(f"There is no recipe {name!r}.{suggestion(name, shipped)} There are: {', '.join(shipped)}.")
    output = output or Path(f"{name}.toml")
    write_text(output, shipped[name].read_text(encoding="utf-8"), overwrite)
    print(f"Wrote {output}. Next, try: seapodym-xr check {output}")


def _upgrade(config: Config, output: Path, overwrite: bool) -> None:
    write_text(output, upgraded_text(config, output.parent), overwrite)
    notes = section("These defaults change its results, so fit it again:", changed_defaults(config))
    print("\n".join([*section("Warnings:", config.warnings), *notes, f"Wrote {output}."]))


def convert(parfile: Path, output: Path | None, habitat_only: bool, overwrite: bool, density_fit: bool = False) -> None:
    is_recipe = parfile.suffix.lower() == ".toml"
    output = output or Path(f"{parfile.stem}-2.toml" if is_recipe else f"{parfile.stem}.toml")
    if output.suffix.lower() != ".toml":
        raise OutputError(f"{output}: a recipe's name must end in .toml.")
    check_destination(output, overwrite)
    if is_recipe and not density_fit:
        return _upgrade(read_config(parfile, habitat_only or None), output, overwrite)
    document = for_density_fit(parfile) if density_fit else Parfile(parfile)
    config = read_config(document, habitat_only or None)
    tables = parfile_tables(document, habitat_only or None)[0]
    write_units(tables)
    heading = f"Converted from {parfile.name!r}. Paths are relative to this file."
    write_text(output, to_text(tables, output.parent, heading), overwrite)
    notes = [*section("Warnings:", config.warnings), *section("Left out:", config.unused)]
    notes += missing_inputs(config.missing_files())
    print("\n".join([*notes, f"Wrote {output}."]))


def report(request: Request, output: Path, hessian: Path | None, overwrite: bool) -> None:
    """A saved fit names its recipe, which is run again at the fitted values."""
    from seapodym_xr.report.page import write_report

    check_destination(output, overwrite)
    curvature = read_netcdf(hessian, "hessian") if hessian else None
    path = request.parfile
    if path.suffix.lower() in (".nc", ".zarr") and (stored := open_store(path)).attrs.get("seapodym_xr_kind") != "fit":
        if any([request.values, request.from_fit, request.period, request.quirks_off, request.habitat_only, hessian]):
            raise InputError(f"{path} is a finished run, which options cannot change. Give its recipe or parfile.")
        write_report(stored, output, overwrite=overwrite)
    else:
        if path.suffix.lower() in (".nc", ".zarr"):
            request = replace(request, parfile=Path(stored.attrs["experiment"]), from_fit=path)
            if not request.parfile.exists():
                raise InputError(
                    f"{path} is a fit of {request.parfile}, which is not here. Give the recipe, with --from-fit {path}."
                )
        result: Any = request.open()
        if request.from_fit:
            result = with_experiment(open_fit(request.from_fit), result)
            if not math.isclose(cost := result.experiment.cost(), result.cost, rel_tol=1e-9, abs_tol=1e-9):
                raise InputError(
                    f"{request.from_fit} ended at a cost of {result.cost:.10g}, but its values now give {cost:.10g}. "
                    "Restore the inputs, and give the options that the fit had."
                )
            curvature = result.hessian() if curvature is None else curvature
        write_report(result, output, hessian=curvature, overwrite=overwrite)
    print(f"Wrote {output}.")
