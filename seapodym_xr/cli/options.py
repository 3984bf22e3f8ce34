"""The application, and the options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from seapodym_xr.classic import arguments as classic
from seapodym_xr.errors import InputError

app = typer.Typer(
    help="Simulate and fit SEAPODYM tuna models.",
    epilog=classic.HELP,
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
FromFit = Annotated[
    Path | None, typer.Option("--from-fit", help="Take the free parameters, values and bounds of a saved fit.")
]
HabitatOnly = Annotated[bool, typer.Option("--habitat-only", help="Run the spawning habitat alone.")]
Threads = Annotated[int | None, typer.Option(min=1, help="Threads to use.  [default: all cores]")]
Memory = Annotated[str, typer.Option(help="Memory budget for a gradient.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")]
QuirksOff = Annotated[
    list[str] | None, typer.Option("--no-quirk", metavar="NAME", help="Turn off a quirk of the C++ program.")
]
Free = Annotated[
    list[str] | None,
    typer.Option("--free", metavar="NAME", help="Make exactly these parameters free. May be repeated."),
]
Period = Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="Run these months, as 1980-01:1990-12.")]
Checkpoint = Annotated[
    Path | None,
    typer.Option(help="Save finished work here, and resume from it.  [default: beside the output, until done]"),
]
MaxEvaluations = Annotated[int, typer.Option(min=1, help="Stop a fit after this many evaluations.")]


def named(settings: list[str], example: str) -> dict[str, str]:
    for setting in settings:
        if "=" not in setting:
            raise InputError(f"{setting!r} has no name. Write it as {example}.")
    found = {name.strip(): text for name, _, text in (setting.partition("=") for setting in settings)}
    if len(found) < len(settings):
        raise InputError(f"A name is given twice in {' '.join(settings)}. Give each once.")
    return found


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{text!r} is not a list of numbers. Separate them with commas, as 0.5,1,1.5.") from None


def period_of(text: str) -> tuple[str, str]:
    first, colon, last = text.partition(":")
    if not colon:
        raise InputError(f"{text!r} is not a period. Write FIRST:LAST, as 1980-01:1990-12.")
    return first, last
