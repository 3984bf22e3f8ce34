"""The application, and the options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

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
    Path | None, typer.Option("--from-fit", help="Take the free parameters, values, bounds and weights of a saved fit.")
]
HabitatOnly = Annotated[bool, typer.Option("--habitat-only", help="Run the habitat alone.")]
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
Workers = Annotated[int | None, typer.Option(min=1, help="Start this many worker processes here.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler.")]
MaxEvaluations = Annotated[int, typer.Option(min=1, help="Stop a fit after this many evaluations.")]
Regions = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=W,E,S,N|[NAME=]FILE",
        help="A box, or the polygons of a GeoJSON file or shapefile. A file without a name gives a region for each "
        "feature. May be repeated.",
    ),
]

POLYGON_SUFFIXES = (".geojson", ".json", ".shp", ".zip")


def named(settings: list[str], example: str) -> dict[str, str]:
    """The text of each NAME=TEXT, by name."""
    found = {}
    for setting in settings:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"{setting!r} has no name. Write it as {example}.")
        if name.strip() in found:
            raise InputError(f"A name is given twice in {' '.join(settings)}. Give each once.")
        found[name.strip()] = text
    return found


def regions_of(settings: list[str] | None) -> dict[str, Any] | None:
    """The regions of the options NAME=W,E,S,N, NAME=FILE and FILE, in their order. None if there are none."""
    regions: dict[str, Any] = {}
    for setting in settings or []:
        for name, region in _regions_in(setting).items():
            if name in regions:
                raise InputError(f"The name {name} is given twice among the regions. Give each once.")
            regions[name] = region
    return regions or None


def _regions_in(setting: str) -> dict[str, Any]:
    from seapodym_xr.regions import as_region, as_regions

    is_file = setting.lower().endswith(POLYGON_SUFFIXES)
    if is_file and ("=" not in setting or Path(setting).is_file()):
        return as_regions(setting)
    [(name, text)] = named([setting], "west=120,210,-20,20 or EEZ=eez.geojson").items()
    if is_file or "," not in text:
        return {name: as_region(text, name)}
    return {name: as_region(numbers(text), name)}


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
