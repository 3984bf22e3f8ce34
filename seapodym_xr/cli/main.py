"""Arguments, and how errors and warnings reach the user. The work is imported only once a command needs it."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

import seapodym_xr
from seapodym_xr.errors import SeapodymError, SeapodymWarning

app = typer.Typer(
    help="Simulate and fit SEAPODYM tuna models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Parfile = Annotated[
    Path,
    typer.Argument(
        metavar="RECIPE_OR_PARFILE", help="A TOML recipe, a shipped recipe's name, or a parfile.", show_default=False
    ),
]
Values = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a parameter, by name or parfile tag.")
]
FromFit = Annotated[Path | None, typer.Option("--from-fit", help="Take the fitted values of a saved fit.")]
HabitatOnly = Annotated[bool, typer.Option("--habitat-only", help="Run the spawning habitat alone.")]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use.  [default: all cores]")]
Memory = Annotated[str, typer.Option(help="Memory budget for a gradient.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")]
QuirksOff = Annotated[
    list[str] | None, typer.Option("--no-quirk", metavar="NAME", help="Turn off a quirk of the C++ program.")
]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"seapodym-xr {seapodym_xr.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def check(
    parfile: Parfile,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    memory: Memory = "4GB",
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
    values: Values = None,
    from_fit: FromFit = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Run the model, and write its fields as CF NetCDF or Zarr."""
    from seapodym_xr.cli import commands

    request = commands.Request(parfile, habitat_only, no_quirk, threads, values=values, from_fit=from_fit)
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
    max_evaluations: Annotated[int, typer.Option(min=1, help="Stop after this many evaluations.")] = 5000,
    values: Values = None,
    from_fit: FromFit = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    memory: Memory = "4GB",
    overwrite: Overwrite = False,
) -> None:
    """Fit the free parameters to the data."""
    from seapodym_xr.cli import commands

    request = commands.Request(parfile, habitat_only, no_quirk, threads, memory, values, from_fit)
    commands.fit(request, output or [], max_evaluations, overwrite)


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
    name: Annotated[str, typer.Argument(help="skipjack, bigeye, albacore or two-species.", show_default=False)],
    output: Annotated[Path | None, typer.Option("-o", "--output", help="File to write.  [default: NAME.toml]")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented recipe to start from."""
    from seapodym_xr.cli import commands

    commands.init(name, output, overwrite)


@app.command()
def convert(
    parfile: Annotated[Path, typer.Argument(help="A parfile of version 4 or 2.0.", show_default=False)],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", help="File to write.  [default: the parfile's name as .toml, here]")
    ] = None,
    habitat_only: HabitatOnly = False,
    overwrite: Overwrite = False,
) -> None:
    """Turn a parfile into a recipe that gives the same results."""
    from seapodym_xr.cli import commands

    commands.convert(parfile, output, habitat_only, overwrite)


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
            app(prog_name="seapodym-xr")
        except SeapodymError as error:
            sys.exit(f"Error: {error}")
        except MemoryError:
            sys.exit("Error: there is not enough memory. `check` says what a run needs; --keep and --memory lower it.")
