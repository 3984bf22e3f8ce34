"""``read_lengths``: one tidy table from any file or DataFrame of length frequencies."""

import os

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.errors import InputError
from seapodym_xr.io import limits
from seapodym_xr.io.downloads.choice import Choice, Words, as_path, leading_first
from seapodym_xr.io.downloads.dates import months_if_known, quarters
from seapodym_xr.io.downloads.frame_sheet import FRAME_NAME, FrameSheet
from seapodym_xr.io.downloads.places import squares
from seapodym_xr.io.downloads.sheet import Sheet
from seapodym_xr.io.downloads.text_sheet import starts_with_counts, text_sheet
from seapodym_xr.io.files.archives import unpacked
from seapodym_xr.io.files.text import decode
from seapodym_xr.io.tables.lengths import length_samples
from seapodym_xr.io.tables.samples import LengthSamples
from seapodym_xr.io.tables.text_table import TextTable

SIDES = ["west", "east", "south", "north"]
LEADING = ["year", "quarter", *SIDES, "length", "bin_width", "fish"]
_FORK_LENGTHS = ["FL", "FLUT", "UF"]
_SAME_EDGE = 1e-3  # of the narrowest class: edges that are closer differ only by rounding


def _regions(sheet: Sheet, choice: Choice) -> dict[str, pd.Series]:
    """Each row's four edges, from columns of those or from its square."""
    if not sheet.find("west"):
        square = squares(sheet, choice.resolution)
        return {
            "west": square["lon"] - square["width"] / 2,
            "east": square["lon"] + square["width"] / 2,
            "south": square["lat"] - square["resolution"] / 2,
            "north": square["lat"] + square["resolution"] / 2,
        }
    edges = {side: sheet.numbers(side) for side in SIDES}
    south = edges["south"]
    north = edges["north"]
    sheet.require(north, (north <= 90) & (south >= -90), "the northern edge is {}. Latitudes run from -90 to 90.")
    is_in_order = np.less_equal if choice.is_reread else np.less  # a region in a SEAPODYM file may be a line or a point
    sheet.require(south, is_in_order(south, north), "the southern edge, {}, is not south of the northern edge.")
    edges["east"] = edges["east"].where(is_in_order(edges["west"], edges["east"]), edges["east"] + 360)
    return edges


def _with_west_from_0_to_360(table: pd.DataFrame) -> pd.DataFrame:
    """Regions that are there already keep every bit."""
    turns = table["west"] // 360
    return table.assign(west=table["west"] - 360 * turns, east=table["east"] - 360 * turns)


def _classes_in_columns(table: pd.DataFrame, sheet: Sheet) -> pd.DataFrame:
    """IOTC has a column for each class, from C001."""
    width = sheet.numbers("sizeinterval")
    first_length = sheet.numbers("firstclasslow")
    classes = []
    for name in sheet.matching(r"c\d{3}"):
        length = first_length + width * (int(name[1:]) - 1)
        fish = sheet.total([name])
        classes.append(table.assign(length=length, bin_width=width, fish=fish)[fish != 0])
    if not classes:
        raise InputError(f"{sheet.name}: it has no columns of counts. Name them C001, C002 and so on.")
    return pd.concat(classes).sort_index(kind="stable")


def _classes_in_rows(table: pd.DataFrame, sheet: Sheet, bin_width: float | None) -> pd.DataFrame:
    if sheet.find("bin_width", "lstrat"):
        width = sheet.numbers("bin_width", "lstrat")
    elif bin_width:
        width = float(bin_width)
    else:
        raise InputError(
            f"{sheet.name}: it does not say how wide its classes are. Add a column bin_width, or give bin_width."
        )
    length = sheet.numbers("length", "len")
    fish = sheet.numbers("fish", "count", "freq", "frequency")
    return table.assign(length=length, bin_width=width, fish=fish)


def _from_sheet(sheet: Sheet, choice: Choice, bin_width: float | None) -> pd.DataFrame:
    table = pd.DataFrame({**quarters(sheet), **_regions(sheet, choice), **choice.labels(sheet)})
    month = months_if_known(sheet, table["quarter"])
    if month is not None:
        table["month"] = month
    if sheet.find("firstclasslow"):
        table = _classes_in_columns(table, sheet)
    else:
        table = _classes_in_rows(table, sheet, bin_width)
    species_column = sheet.find("species", "sp_code", "sp_id")
    if species_column:
        table = choice.select_species(table, sheet.words(species_column))
    table = choice.select(table)
    if sheet.find("monthend"):
        last_quarter = (sheet.numbers("monthend")[table.index] + 2) // 3
        table = choice.drop(table, last_quarter != table["quarter"], "it covers more than one quarter")
    measure_column = sheet.find("measuretype", "len_code")
    if measure_column:
        is_fork_length = sheet.words(measure_column)[table.index].isin(_FORK_LENGTHS)
        table = choice.drop(table, ~is_fork_length, "it is not a fork length")
    sheet.require(table["bin_width"], table["bin_width"] > 0, "the width of a class is {}, which is not above 0.")
    sheet.require(table["length"], table["length"].between(0, 600), "the length is {}, not 0 to 600 cm.")
    return table


def _from_samples(file: LengthSamples) -> pd.DataFrame:
    sample, size = np.nonzero(file.counts)
    table = file.samples.iloc[sample]
    table = table.assign(month=table["month"].astype(float).where(table["has_month"]))
    table = table.drop(columns=["has_month", "region"])
    widths = np.diff(file.bin_edges)
    return table.assign(length=file.bin_edges[size], bin_width=widths[size], fish=file.counts[sample, size])


def read_lengths(
    path: str | os.PathLike[str] | pd.DataFrame,
    species: str | None = None,
    *,
    set_type: Words = None,
    flag: Words = None,
    gear: Words = None,
    fishery: Words = None,
    resolution: float | None = None,
    bin_width: float | None = None,
    member: str | None = None,
) -> pd.DataFrame:
    """Read length frequencies from a SEAPODYM file, a commission's table or a plain one.

    Parameters
    ----------
    path
        A file, which may be zipped, or a DataFrame, which is read as the same table in a file would be. A plain table
        has the columns of the result; a month or a date can stand for the quarter, and lat and lon for the edges.
    species
        A name or code, such as "skipjack" or "SKJ". A table that names no species is taken to be of this one.
    set_type, flag, gear, fishery
        Keep only these, as the table spells them.
    resolution, bin_width, member
        For a file that leaves open its size of square in degrees, width of class in cm, or table within a zip.

    Returns
    -------
    pandas.DataFrame
        A row for each class of each sample: year, quarter, west (from 0 to 360), east, south, north, length (the
        class's lower edge, in cm), bin_width and fish, and any of fishery, flag, gear and set_type. If the source has
        months or dates there is also month, which is NaN for a sample that is not of a single month.
        ``attrs["dropped"]`` counts every row that is left out, with its fish and the reason.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> import pandas as pd
    >>> measured = pd.DataFrame(
    ...     {"date": pd.Timestamp("2001-05-20"), "lat": -2.5, "lon": 162.5, "length": [40, 42], "count": [30, 70]}
    ... )
    >>> sx.read_lengths(measured, resolution=5, bin_width=2)
       year  quarter   west   east  south  north  length  bin_width  fish  month
    0  2001        2  160.0  165.0   -5.0    0.0    40.0        2.0  30.0    5.0
    1  2001        2  160.0  165.0   -5.0    0.0    42.0        2.0  70.0    5.0
    """
    wanted = {"set_type": set_type, "flag": flag, "gear": gear, "fishery": fishery}
    choice = Choice(FRAME_NAME, species, wanted, resolution)
    if isinstance(path, pd.DataFrame):
        choice.resume(path)
        table = _from_sheet(FrameSheet(path), choice, bin_width)
    else:
        choice.name, raw = unpacked(as_path(path), member)
        text = decode(raw, choice.name)
        if starts_with_counts(text, 3):
            samples = length_samples(TextTable(choice.name, text), {}, 0)
            table = choice.select(_from_samples(samples))
        else:
            table = _from_sheet(text_sheet(choice.name, text), choice, bin_width)
    table = choice.drop(table, table["west"].isna(), "its area is not a square")
    table = choice.drop(table, table["fish"] < 0, "its count is negative")
    table = leading_first(_with_west_from_0_to_360(table), [*LEADING, "month"] if "month" in table else LEADING)
    table.attrs = {"dropped": choice.dropped}
    return table


def _shared_edges(
    low: NDArray[np.float64], width: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """The edges of all the classes, and the indices of each class's lower and upper edge among them."""
    distinct, which = np.unique(np.concatenate([low, low + width]), return_inverse=True)
    is_new_edge = np.diff(distinct, prepend=-np.inf) > _SAME_EDGE * width.min(initial=600)
    lower, upper = np.split((np.cumsum(is_new_edge) - 1)[which], 2)
    edges = distinct[is_new_edge]
    edges[lower] = low  # these are as written, while the upper edges are sums
    return edges, lower, upper


def as_samples(table: pd.DataFrame, fishery: str, by_month: bool = False) -> LengthSamples:
    """On the finest bins that its classes share. A wider class is spread evenly over them.

    The rows of a region and quarter are one sample, unless they are kept apart ``by_month``.
    """
    if not (by_month and "month" in table):
        table = table.assign(month=np.nan)
    table = table.assign(has_month=table["month"].notna())
    table["month"] = table["month"].fillna(3 * table["quarter"] - 1).astype(int)
    keys = ["year", "quarter", "month", "has_month", *SIDES]
    groups = table.groupby(keys, sort=False)
    edges, lower, upper = _shared_edges(table["length"].to_numpy(float), table["bin_width"].to_numpy(float))
    limits.require_at_most(
        groups.ngroups * len(edges), limits.LENGTH_COUNTS, "samples times bins", f"The lengths of {fishery}"
    )
    sample = groups.ngroup().to_numpy()
    fish_per_cm = table["fish"].to_numpy() / (edges[upper] - edges[lower])
    density = np.zeros((groups.ngroups, len(edges)))
    for offset in range(int((upper - lower).max(initial=0))):
        inside = lower + offset < upper
        np.add.at(density, (sample[inside], lower[inside] + offset), fish_per_cm[inside])
    samples = groups.head(1)[keys].reset_index(drop=True)
    samples = samples.assign(fishery=fishery, region="")
    return LengthSamples(samples, density[:, :-1] * np.diff(edges), edges)
