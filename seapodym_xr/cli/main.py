"""Arguments, and how errors and warnings reach the user. The work is imported only once a command needs it."""

import atexit
import gc
import os
import signal
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import seapodym_xr
from seapodym_xr.classic import arguments as classic
from seapodym_xr.cli import analyses, diagnostics, fluxes, forcing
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
    Scheduler,
    Threads,
    Values,
    Workers,
    app,
)
from seapodym_xr.constants import DEFAULT_MEMORY, MAX_EVALUATIONS
from seapodym_xr.errors import SeapodymError, SeapodymWarning


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seapodym-xr {seapodym_xr.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("-v", "--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def check(
    parfile: Parfile,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    memory: Memory = DEFAULT_MEMORY,
) -> None:
    """Say what a run will do, what data it drops and why, and the memory it needs."""
    from seapodym_xr.cli import commands

    commands.check(commands.Request(parfile, habitat_only, no_quirk, threads, memory))


@app.command()
def simulate(
    parfile: Parfile,
    output: Annotated[str | None, typer.Option("-o", "--output", help="File or URL to write: .nc or .zarr.")] = None,
    keep: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Keep this output or law, not the usual set.")
    ] = None,
    period: Period = None,
    values: Values = None,
    from_fit: FromFit = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Run the model, and write its fields as CF NetCDF or Zarr."""
    from seapodym_xr.cli import commands

    request = commands.Request(
        parfile, habitat_only, no_quirk, threads, values=values, from_fit=from_fit, period=period
    )
    commands.simulate(request, output, keep or None, overwrite)


@app.command()
def fit(
    parfile: Parfile,
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "-o", "--output", help="File to write: a parfile if it ends in .xml, else NetCDF. May be repeated."
        ),
    ] = None,
    method: Annotated[
        str | None, typer.Option(help="gradient or scoring.  [default: scoring on two workers or more]")
    ] = None,
    phase: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,NAME", help="Parameters to free in the next phase. May be repeated."),
    ] = None,
    reweight: Annotated[bool, typer.Option("--reweight", help="Weigh each source of data by its scatter.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    max_evaluations: MaxEvaluations = MAX_EVALUATIONS,
    transform: Annotated[str | None, typer.Option(metavar="sine", help="Keep to the bounds as the papers do.")] = None,
    free: Free = None,
    period: Period = None,
    checkpoint: Checkpoint = None,
    values: Values = None,
    from_fit: FromFit = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    memory: Memory = DEFAULT_MEMORY,
    overwrite: Overwrite = False,
) -> None:
    """Fit the free parameters to the data."""
    from seapodym_xr.cli import commands

    request = commands.Request(parfile, habitat_only, no_quirk, threads, memory, values, from_fit, free, period)
    phases = [[name.strip() for name in names.split(",") if name.strip()] for names in phase] if phase else None
    with commands.on_cluster(scheduler, workers):
        commands.fit(
            request,
            output or [],
            overwrite,
            checkpoint,
            method=method,
            phases=phases,
            reweight=reweight,
            max_evaluations=max_evaluations,
            transform=transform,
        )


@app.command()
def report(
    source: Annotated[Path, typer.Argument(help="A saved fit or run, a recipe or a parfile.", show_default=False)],
    output: Annotated[Path, typer.Option("-o", "--output", help="File to write.")] = Path("report.html"),
    from_fit: FromFit = None,
    hessian: Annotated[Path | None, typer.Option(help="A fit's saved Hessian.  [default: work it out]")] = None,
    values: Values = None,
    period: Period = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    memory: Memory = DEFAULT_MEMORY,
    overwrite: Overwrite = False,
) -> None:
    """Write one HTML page for a run or a fit: a verdict, figures, and what is needed to repeat it."""
    from seapodym_xr.cli import commands

    request = commands.Request(source, habitat_only, no_quirk, threads, memory, values, from_fit, period=period)
    commands.report(request, output, hessian, overwrite)


@app.command()
def demo(
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="New or empty folder to write.  [default: seapodym-demo]")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Use 6-degree cells instead of 2-degree ones.")] = False,
) -> None:
    """Simulate skipjack and synthetic fleets in a synthetic Pacific, then fit from perturbed parameters."""
    from seapodym_xr.cli.demo import run_demo

    run_demo(output, quick)


@app.command()
def init(
    name: Annotated[
        str,
        typer.Argument(help="skipjack, bigeye, albacore, two-species, bigeye-climate or apecosm.", show_default=False),
    ],
    output: Annotated[Path | None, typer.Option("-o", "--output", help="File to write.  [default: NAME.toml]")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented recipe to start from."""
    from seapodym_xr.cli import commands

    commands.init(name, output, overwrite)


@app.command()
def convert(
    parfile: Annotated[
        Path, typer.Argument(help="A parfile of version 4 or 2.0, or a recipe of format 1.", show_default=False)
    ],
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="File to write.  [default: NAME.toml, or NAME-2.toml for a recipe]"),
    ] = None,
    habitat_only: HabitatOnly = False,
    overwrite: Overwrite = False,
    density_fit: Annotated[bool, typer.Option("--density-fit", help="Fit the biomass to its density maps.")] = False,
) -> None:
    """Turn a parfile into a recipe that gives the same results, or upgrade a recipe to format 2."""
    from seapodym_xr.cli import commands

    commands.convert(parfile, output, habitat_only, overwrite, density_fit)


for command in (
    forcing.prepare,
    forcing.forage,
    forcing.export,
    fluxes.fluxes,
    diagnostics.predictions,
    diagnostics.compare_fits,
):
    app.command()(command)
analyses.add_to(app)


def _dispatch(arguments: list[str]) -> None:
    commands = [command.name or getattr(command.callback, "__name__", "") for command in app.registered_commands]
    if arguments and arguments[0] in classic.SPELLINGS:
        arguments = [classic.SPELLINGS[arguments[0]]]
    if call := classic.old_call(arguments, commands):
        from seapodym_xr.cli import classic_modes

        classic_modes.run(call)
    else:
        app(arguments, prog_name="seapodym-xr")


def program() -> None:
    """The process's entry point. Collecting garbage among the libraries' objects would add a second to a short run."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that drafts are cleared when a scheduler ends the job
    main()


def main() -> None:
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *details: object) -> None:
            if issubclass(category, SeapodymWarning):
                print(f"Warning: {message}", file=sys.stderr)
            else:
                usual(message, category, *details)  # type: ignore[arg-type]

        warnings.showwarning = show  # type: ignore[assignment]
        try:
            _dispatch(sys.argv[1:])
        except SeapodymError as error:
            sys.exit(f"Error: {error}")
        except BrokenPipeError:  # its reader, such as head, has seen enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(1)
        except KeyboardInterrupt:
            sys.exit(130)
        except MemoryError:
            sys.exit("Error: there is not enough memory. `check` says what a run needs; --keep and --memory lower it.")
