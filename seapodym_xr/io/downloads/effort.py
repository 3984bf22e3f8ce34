"""Effort, in one unit."""

import numpy as np
import pandas as pd

from seapodym_xr.errors import InputError
from seapodym_xr.io.downloads.choice import Choice
from seapodym_xr.io.downloads.sheet import Sheet


def effort_column(sheet: Sheet, choice: Choice, *names: str, optional: bool = False) -> pd.Series:
    """A table of catch alone may have gaps in it, or lack it."""
    if not choice.has_effort and not sheet.find(*names):
        return pd.Series(np.nan, sheet.table.index)
    return sheet.numbers(*names, optional=optional or not choice.has_effort)


def in_one_effort_unit(table: pd.DataFrame, units: pd.Series, choice: Choice) -> pd.DataFrame:
    """Rows in another unit are dropped. In a table of catch alone, they lose only their effort."""
    units = units[table.index]
    has_effort = table["effort"] > 0
    present = sorted(set(units[has_effort]))
    wanted = (choice.effort_units or "").upper()
    if not wanted and len(present) == 1:
        wanted = present[0]
    if present and wanted not in present and (wanted or choice.has_effort):
        raise InputError(
            f"{choice.name}: its effort is in {', '.join(present)}, which cannot be added up. Give effort_units."
        )
    choice.effort_units = wanted
    in_another_unit = has_effort & (units != wanted)
    if choice.has_effort:
        return choice.drop(table, in_another_unit, "effort in another unit")
    return table.assign(effort=table["effort"].mask(in_another_unit))
