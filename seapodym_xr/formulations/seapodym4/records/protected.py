"""What protected areas do to a fishery's effort, once its records are cut into cells."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.records.cells import at_cells
from seapodym_xr.numerics.autodiff.tape import Array
from seapodym_xr.observations.fisheries.closures import open_share_of
from seapodym_xr.observations.fisheries.protected import Protection
from seapodym_xr.observations.fisheries.scenarios import Scenario
from seapodym_xr.observations.site import Site


class _Step(NamedTuple):
    """One step's cells, as they were fished."""

    number: Array  # of the cell's area
    effort: Array
    catch: Array
    records: Array
    open_share: Array  # that a scenario has not closed


def protected(
    site: Site, quirks: Quirks, protection: Protection, table: pd.DataFrame, scenario: Scenario | None
) -> pd.DataFrame:
    """``table`` has one row for each step and cell. Its catches stay as they are."""
    numbers = protection.numbers[site.grid.sea]
    if protection.spreads_effort:
        table = _with_whole_areas(site, protection, table, numbers)
    cells = table["cell"].to_numpy(int)
    open_share = np.where(table["is_scenario"], _open_shares(site, scenario)[cells], 1)
    columns = numbers[cells], *table[["effort", "catch", "merged"]].to_numpy(float).T, open_share
    lossy, whole = np.zeros((2, len(table)))
    for rows in table.groupby("step").indices.values():
        step = _Step(*(column[rows] for column in columns))
        lossy[rows] = _changed_effort(protection, step, loses=True)
        whole[rows] = _changed_effort(protection, step, loses=False)
    if not quirks.protected_areas_lose_effort:
        return table.assign(effort=whole)
    if not np.isclose(lossy.sum(), whole.sum(), rtol=1e-9):
        site.warnings.append(
            f"Fishery {table['fishery'].iloc[0]}: as in the C++ program, not all the effort that leaves the protected "
            f"areas arrives outside, so the total is {lossy.sum() / whole.sum():.2%} of what it should be. Turn off "
            "protected_areas_lose_effort."
        )
    return table.assign(effort=lossy)


def _open_shares(site: Site, scenario: Scenario | None) -> Array:
    """By sea cell."""
    grid = site.grid
    row, column = np.nonzero(grid.sea)
    if not (scenario and scenario.closed):
        return np.ones(len(row))
    lon, lat = grid.lon[column], grid.lat[row]
    return open_share_of(scenario, lon - grid.dx / 2, lon + grid.dx / 2, lat - grid.dy / 2, lat + grid.dy / 2)


def _with_whole_areas(site: Site, protection: Protection, table: pd.DataFrame, numbers: Array) -> pd.DataFrame:
    """With a row for every cell of an area in each step in which it is fished, and with their squares centred."""
    listed = np.isin(numbers, [area.number for area in protection.areas])
    table = table.assign(number=numbers[table["cell"].to_numpy(int)])
    is_inside = listed[table["cell"].to_numpy(int)]
    cells = pd.DataFrame({"cell": np.flatnonzero(listed), "number": numbers[listed]})
    fished = table[is_inside].drop_duplicates(["step", "number"], keep="last")
    empty = fished.drop(columns="cell").merge(cells, on="number").assign(effort=0.0, catch=0.0, merged=0)
    inside = pd.concat([table[is_inside], empty]).drop_duplicates(["step", "cell"])
    inside = inside.assign(**at_cells(site.grid, inside["cell"].to_numpy(int)))
    return pd.concat([table[~is_inside], inside], ignore_index=True).drop(columns="number")


def _changed_effort(protection: Protection, step: _Step, loses: bool) -> Array:
    """Each area in turn acts on what the earlier ones have left, by amounts that come from the unchanged effort."""
    insides = [step.number == area.number for area in protection.areas]
    amounts = [step.effort[inside].sum() for inside in insides]
    outside = (step.number > 0) & (step.effort > 0)
    total = step.effort[outside].sum() + sum(amounts)
    effort = step.effort.copy()
    if total == 0:
        return effort
    for inside, amount in zip(insides, amounts, strict=True):
        if protection.spreads_effort and step.open_share[inside].any():
            effort[inside] = amount * step.open_share[inside] / step.open_share[inside].sum()
    for area, inside, amount in zip(protection.areas, insides, amounts, strict=True):
        if area.measure == "scale":
            effort[inside] *= 1 + area.percent / 100
        elif area.measure == "reduce_everywhere":
            effort *= 1 - amount / total
        else:
            effort[inside] = 0
            if area.measure != "close" and outside.any():
                by_cpue = area.measure == "move_by_cpue"
                effort[outside] += amount * _arrivals(step, effort, outside, by_cpue, loses)
    return effort


def _arrivals(step: _Step, current: Array, outside: NDArray[np.bool_], by_cpue: bool, loses: bool) -> Array:
    """The share of the moved effort that each fished cell ``outside`` gets. If it ``loses``, they need not add to 1."""
    before = step.effort[outside]
    now = current[outside] if loses else before
    catch = step.catch[outside]
    shares: Array
    if not by_cpue:
        shares = np.ones(len(now)) / (step.records[outside].sum() if loses else len(now))
    elif catch.any():
        shares = catch / np.where(now > 0, now, np.inf) / (catch / before).sum()
    else:
        shares = now / before.sum()
    return shares * (now > 0)
