"""The command for fluxes between regions."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from seapodym_xr.cli.options import (
    FromFit,
    Overwrite,
    Parfile,
    Period,
    QuirksOff,
    Regions,
    Threads,
    Values,
    regions_of,
)
from seapodym_xr.errors import InputError


def _span(text: str, option: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,6})(?::(\d{1,6}))?", text.strip())
    if not found:
        raise InputError(f"{option} {text}: write the first and the last as whole numbers, as FIRST:LAST.")
    return int(found[1]), int(found[2] or found[1])


def _movement_options(years: str | None, cohorts: str | None, groups: list[str] | None) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if years:
        first, last = _span(years, "--years")
        options["years"] = range(first, last + 1)
    if cohorts:
        options["cohorts"] = _span(cohorts, "--cohorts")
    if groups:
        members = [[word.strip() for word in group.split(",")] for group in groups]
        options["groups"] = [[int(word) if word.isdecimal() else word for word in words] for words in members]
    return options


def fluxes(
    parfile: Parfile,
    output: Annotated[str | None, typer.Option("-o", "--output", help="File or URL to write: .nc or .zarr.")] = None,
    region: Regions = None,
    old_files: Annotated[
        bool, typer.Option("--old-files", help="Write the files of seapodym_fluxes, in its output folder.")
    ] = False,
    mfcl: Annotated[Path | None, typer.Option(help="Write movement probabilities for MULTIFAN-CL here.")] = None,
    years: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="The years that --mfcl sums.")] = None,
    cohorts: Annotated[str | None, typer.Option(metavar="FIRST:LAST", help="The cohorts that --mfcl takes.")] = None,
    class_width: Annotated[int | None, typer.Option(min=1, help="Cohorts in an age class.  [default: 3]")] = None,
    no_plus_group: Annotated[
        bool, typer.Option("--no-plus-group", help="The last cohort is not an age class of its own.")
    ] = False,
    group: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Regions that --mfcl joins. Give one for each group.")
    ] = None,
    period: Period = None,
    values: Values = None,
    from_fit: FromFit = None,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Biomass that moves between regions in each quarter, and movement probabilities for MULTIFAN-CL."""
    from seapodym_xr.analysis.movement import movement_probabilities, write_mfcl_movement
    from seapodym_xr.classic.study import Study
    from seapodym_xr.classic.tracers import write_flux_files
    from seapodym_xr.cli.request import Request
    from seapodym_xr.io.files.atomic import check_destination
    from seapodym_xr.io.stored.results import check_result_name, write_result

    options = _movement_options(years, cohorts, group)
    if (options or class_width or no_plus_group) and not mfcl:
        raise InputError("--years, --cohorts, --class-width, --no-plus-group and --group need --mfcl FILE.")
    if output:
        check_result_name(output, overwrite)
    if mfcl:
        check_destination(mfcl.expanduser(), overwrite)
    experiment = Request(parfile, False, no_quirk, threads, values=values, from_fit=from_fit, period=period).open()
    study = Study(experiment) if old_files else None
    if study:
        check_destination(study.folder / "fluxes", overwrite=True)
    result = experiment.fluxes(regions_of(region))

    print(f"Mean flux in tonnes a quarter, over {result.sizes['time']} reports. Rows are donors:")
    print(result["flux"].sum("cohort").mean("time").to_pandas().to_string(float_format="{:,.0f}".format))
    if output:
        write_result(result, output, overwrite)
        print(f"Wrote {output}.")
    if study:
        write_flux_files(study, result, study.folder)
        print(f"Wrote the tables and the restart in {study.folder}.")
    if mfcl:
        chances = movement_probabilities(result, class_width=class_width or 3, plus_group=not no_plus_group, **options)
        write_mfcl_movement(chances, mfcl, overwrite=overwrite)
        print(f"Wrote {mfcl}.")
