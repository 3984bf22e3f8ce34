"""The commands that give a table as CSV."""

from pathlib import Path
from typing import Annotated

import typer

from seapodym_xr.cli.analyses import Seed
from seapodym_xr.cli.options import FromFit, HabitatOnly, Overwrite, Parfile, Period, QuirksOff, Threads, Values

Table = Annotated[Path | None, typer.Option("-o", "--output", help="File to write: .csv.")]
NUMBER = "{:.7g}".format


def _ending(output: Path | None) -> str:
    return f"Wrote {output}." if output else "Nothing was saved: add -o table.csv."


def predictions(
    parfile: Parfile,
    output: Table = None,
    seed: Seed = 0,
    from_fit: FromFit = None,
    values: Values = None,
    period: Period = None,
    habitat_only: HabitatOnly = False,
    no_quirk: QuirksOff = None,
    threads: Threads = None,
    overwrite: Overwrite = False,
) -> None:
    """Each observation with its prediction, residual and share of the cost."""
    from seapodym_xr.analysis.diagnostics.predictions import by_source
    from seapodym_xr.cli.request import Request
    from seapodym_xr.io.tables.spreadsheet import check_csv_name, write_csv

    if output:
        check_csv_name(output, overwrite)
    request = Request(parfile, habitat_only, no_quirk, threads, values=values, from_fit=from_fit, period=period)
    table = request.open().predictions(seed=seed)
    if output:
        write_csv(table, output, overwrite)
    print(by_source(table).to_string(float_format=NUMBER))
    print(_ending(output))


def compare_fits(
    fits: Annotated[list[Path], typer.Argument(help="Saved fits.", show_default=False)],
    output: Table = None,
    overwrite: Overwrite = False,
) -> None:
    """Saved fits side by side, with their costs, AIC and estimates."""
    from seapodym_xr.analysis.diagnostics import ranking
    from seapodym_xr.io.tables.spreadsheet import check_csv_name, write_csv

    if output:
        check_csv_name(output, overwrite)
    table = ranking.compare_fits(fits)
    if output:
        write_csv(table.reset_index(), output, overwrite)
    print(table.map(lambda cell: NUMBER(cell) if isinstance(cell, float) else cell).T.to_string())
    print(_ending(output))
