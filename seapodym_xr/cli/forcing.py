"""The commands that make forcing."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from seapodym_xr.cli.options import Overwrite, Values, named, numbers, period_of

Output = Annotated[str, typer.Option("-o", "--output", help="File or URL to write: .nc or .zarr.", show_default=False)]
Forcing = Annotated[str, typer.Argument(help="Forcing, as prepare writes it.", show_default=False)]


def _write(forcing: Any, output: str, overwrite: bool) -> None:
    from dask.diagnostics.progress import ProgressBar

    from seapodym_xr.io.stored.results import write_result
    from seapodym_xr.ocean.base import SEAPODYM_FORCING

    with ProgressBar(minimum=2, dt=1, out=sys.stderr) if sys.stderr.isatty() else nullcontext():
        write_result(forcing.drop_encoding(), output, overwrite)
    print(f"Wrote {output}: {', '.join(forcing.data_vars)}, on {dict(forcing.sizes)}.")
    missing = [name for name in SEAPODYM_FORCING if name not in forcing]
    if missing and "zooplankton" not in forcing:
        advice = f"A tuna run also needs {', '.join(missing)}."
        if missing == ["forage_biomass"]:
            advice += f" Next, try: seapodym-xr forage {output} -o forcing.zarr"
        print(advice)


def prepare(
    sources: Annotated[list[str], typer.Argument(help="NetCDF files or Zarr stores.", show_default=False)],
    output: Output,
    box: Annotated[str | None, typer.Option(metavar="W,E,S,N", help="The domain, in degrees.")] = None,
    cell_size: Annotated[float | None, typer.Option(help="Regrid to cells of this many degrees.")] = None,
    layers: Annotated[
        str,
        typer.Option(help="The floors of the layers in metres; euphotic; its multiples, as euphotic:1,3; or apecosm."),
    ] = "100,400,1000",
    period: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="Months, as 1980-01:2004-12.")] = None,
    name: Annotated[list[str] | None, typer.Option(metavar="OURS=THEIRS", help="Which variable is which.")] = None,
    units: Annotated[
        list[str] | None, typer.Option(metavar="OURS=UNITS", help="Units that are absent or wrong.")
    ] = None,
    climatology: Annotated[
        list[str] | None, typer.Option(metavar="OURS", help="Its mean year stands for every year.")
    ] = None,
    land_value: Annotated[float | None, typer.Option(help="An undeclared value that marks land.")] = None,
    currents: Annotated[
        str | None, typer.Option(metavar="grid|geographic", help="Their axes, on a curvilinear grid.")
    ] = None,
    as_climatology: Annotated[bool, typer.Option("--as-climatology", help="Write the mean year.")] = False,
    step: Annotated[float, typer.Option(metavar="DAYS", help="Of a step, as 7. 30 means calendar months.")] = 30,
    overwrite: Overwrite = False,
) -> None:
    """Turn the output of an ocean model into forcing in layers."""
    from seapodym_xr.ocean.prepare import build

    options: dict[str, Any] = {
        "box": numbers(box) if box else None,
        "cell_size": cell_size,
        "layers": layers if layers[:1].isalpha() else numbers(layers),
        "period": period_of(period) if period else None,
        "names": named(name or [], "temperature=thetao"),
        "units": named(units or [], "oxygen=mmol/m3"),
        "currents": currents,
        "step": step,
    }
    forcing = build.prepare(
        sources, climatologies=climatology or (), land_value=land_value, as_climatology=as_climatology, **options
    )
    print(*forcing.attrs["history"].split("; "), sep="\n", flush=True)
    _write(forcing, output, overwrite)


def forage(
    forcing: Forcing,
    output: Output,
    preset: Annotated[
        str, typer.Option(help="micronekton, manual, skipjack, albacore or zooplankton.")
    ] = "micronekton",
    values: Values = None,
    transform_temperature: Annotated[bool, typer.Option(help="Use T/(1 + T/273) in the laws, and not T.")] = True,
    spin_up_years: Annotated[int, typer.Option(min=0, help="Years of spin-up.")] = 10,
    overwrite: Overwrite = False,
) -> None:
    """Simulate the six forage groups, and write the forcing with them."""
    from seapodym_xr.config.forcing import open_source
    from seapodym_xr.simulation.forage import with_forage

    overrides: Any = named(values or [], "energy_transfer=0.004")
    ocean = with_forage(open_source(forcing), preset, overrides, transform_temperature, spin_up_years)
    _write(ocean, output, overwrite)


def export(
    forcing: Forcing,
    parfile: Annotated[Path, typer.Argument(help="A version 4 parfile, for its species.", show_default=False)],
    output: Annotated[Path, typer.Option("-o", "--output", help="New folder to write.", show_default=False)],
) -> None:
    """Write a whole run directory that the C++ program can run."""
    from seapodym_xr.classic.export import export_run
    from seapodym_xr.config.forcing import open_source

    export_run(open_source(forcing), output, parfile)
    print(f"Wrote {output}. Next, try: seapodym-xr check {output / 'parfile.xml'}")
