"""From regional fluxes to the probabilities of movement that a stock assessment takes."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from seapodym_xr.analysis.datasets import Array, counting, require_count
from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.io.files.atomic import write_text

Groups = Mapping[str, Sequence[str | int]] | Sequence[Sequence[str | int]]


def _position(member: Any, names: list[str]) -> int:
    if isinstance(member, Integral) and 1 <= int(member) <= len(names):
        return int(member) - 1
    if member in names:
        return names.index(member)
    raise InputError(f"There is no region {member!r}. Give one of {', '.join(names)}, or its place from 1.")


def _membership(names: list[str], groups: Groups | None, is_sorted: bool) -> tuple[list[str], Array]:
    """The groups' names, and (group, region) ones and zeros."""
    if groups is None:
        return names, np.eye(len(names))
    lists: list[Any] = list(groups.values() if isinstance(groups, Mapping) else groups)
    places = [[_position(member, names) for member in np.atleast_1d(np.array(members, object))] for members in lists]
    listed = [place for members in places for place in members]
    if not (places and all(places)) or len(set(listed)) < len(listed):
        raise InputError("Each group needs at least one region, and a region can be in only one group.")
    if left := [name for place, name in enumerate(names) if place not in listed]:
        warn_of([f"The regions {', '.join(left)} are in no group, so fish that end there are left out."])
    labels = list(groups) if isinstance(groups, Mapping) else ["+".join(names[p] for p in own) for own in places]
    order = sorted(range(len(places)), key=lambda index: places[index][0] if is_sorted else index)
    ones = np.array([np.isin(range(len(names)), places[index]) for index in order], float)
    return [str(labels[index]) for index in order], ones


def _classes(first: int, last: int, width: int, plus_group: bool, counts_it_twice: bool) -> list[tuple[int, int]]:
    """The first and last cohort of each."""
    if not plus_group:
        return [(start, min(start + width - 1, last)) for start in range(first, last + 1, width)]
    highest = last if counts_it_twice else last - 1
    classes = [(start, min(start + width - 1, highest)) for start in range(first, last, width)]
    if classes and classes[-1][1] == last:
        warn_of(
            [
                "As in SPC's seamove, the plus group also counts in the age class before it. "
                "To correct it, work out the fluxes with the quirk movement_plus_group_twice off."
            ]
        )
    return [*classes, (last, last)]


def _cohort_range(flux: xr.DataArray, cohorts: Sequence[int] | None) -> tuple[int, int]:
    numbers = flux["cohort"].to_numpy()
    if cohorts is None:
        fished = numbers[flux["is_fished"].to_numpy().astype(bool)] if "is_fished" in flux.coords else numbers
        cohorts = fished[0], numbers[-1]
    if len(cohorts) != 2 or cohorts[0] > cohorts[1] or not np.isin(cohorts, numbers).all():
        raise InputError(f"cohorts is {cohorts!r}. Give the first and the last, from {numbers[0]} to {numbers[-1]}.")
    first, last = map(int, cohorts)
    if not np.isin(range(first, last + 1), numbers).all():
        raise InputError(f"The fluxes lack some of the cohorts from {first} to {last}. Give them all.")
    species = flux.sel(cohort=slice(first, last)).coords.get("cohort_species")
    if species is not None and len(np.unique(species)) > 1:
        raise InputError("These cohorts are of several species. Give cohorts, as the first and the last of one.")
    return first, last


def movement_probabilities(
    fluxes: xr.Dataset,
    *,
    years: Iterable[int] | int | None = None,
    cohorts: Sequence[int] | None = None,
    class_width: int = 3,
    plus_group: bool = True,
    groups: Groups | None = None,
) -> xr.DataArray:
    """The chance that a fish which stays within the regions moves from one to another in a quarter.

    Parameters
    ----------
    fluxes
        From `Experiment.fluxes`.
    years
        Those whose fluxes are summed. By default, all.
    cohorts
        The first and the last. By default, from the first that is fished to the oldest.
    class_width
        How many cohorts make an age class.
    plus_group
        Whether the last cohort is a class of its own.
    groups
        Regions to join: lists of names or of places from 1, or a mapping from new names to such lists.

    Returns
    -------
    xarray.DataArray
        By quarter, age_class, donor and recipient. It sums to 1 over the recipients.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> fluxes = sx.open_experiment("toy").fluxes({"west": (140, 170, -18, 18), "east": (170, 200, -18, 18)})
    >>> chances = sx.movement_probabilities(fluxes, class_width=2)
    >>> dict(chances.sizes)
    {'quarter': 4, 'age_class': 3, 'donor': 2, 'recipient': 2}
    """
    if not isinstance(fluxes, xr.Dataset) or "flux" not in fluxes:
        raise InputError("Movement probabilities come from the Dataset that `fluxes` gives. Give the whole of that.")
    require_count("class_width", class_width, 1)
    quirks = fluxes.attrs.get("quirks", "").split()
    flux = fluxes["flux"].transpose("time", "cohort", "donor", "recipient")
    if years is not None:
        chosen = np.atleast_1d(np.array(years if isinstance(years, Integral) else list(years)))  # type: ignore[arg-type]
        known = np.unique(flux["time"].dt.year)
        if not (len(chosen) and np.isin(chosen, known).all()):
            raise InputError(f"The years are {chosen.tolist()}, but the fluxes are from {known[0]} to {known[-1]}.")
        flux = flux.isel(time=flux["time"].dt.year.isin(chosen).to_numpy())
    names, members = _membership(list(map(str, flux["donor"].values)), groups, "movement_groups_sorted" in quirks)
    classes = _classes(*_cohort_range(flux, cohorts), class_width, plus_group, "movement_plus_group_twice" in quirks)

    quarter_of = (flux["time"].dt.month.to_numpy() - 1) // 3 + 1
    quarters = np.unique(quarter_of).astype(np.int32)
    by_class = np.stack([flux.sel(cohort=slice(*limits)).to_numpy().sum(axis=1) for limits in classes], axis=1)
    sums = members @ np.array([by_class[quarter_of == quarter].sum(axis=0) for quarter in quarters]) @ members.T
    totals = sums.sum(axis=-1, keepdims=True)
    if empty := [name for name, is_empty in zip(names, (totals <= 0).any(axis=(0, 1, 3)), strict=True) if is_empty]:
        warn_of([f"Some age classes have no fish in {', '.join(empty)}, so their probabilities are NaN."])
    first, last = np.array(classes, np.int32).T
    return xr.DataArray(
        sums / np.where(totals > 0, totals, np.nan),
        {"quarter": quarters, "age_class": counting(len(classes)) + 1, "donor": names, "recipient": names}
        | {"first_cohort": ("age_class", first), "last_cohort": ("age_class", last)},
        ("quarter", "age_class", "donor", "recipient"),
        "movement_probability",
        {"units": "1", "long_name": "chance of ending the quarter in the recipient, having begun it in the donor"},
    )


def _number(value: float) -> str:
    """To ten decimals, in the shorter notation."""
    value = round(value, 10) + 0.0
    plain = np.format_float_positional(value, trim="-")
    return min(plain, np.format_float_scientific(value, trim="-"), key=len)


def write_mfcl_movement(probabilities: xr.DataArray, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write movement probabilities for MULTIFAN-CL: a matrix for each quarter and age class, whose columns are donors.

    Parameters
    ----------
    probabilities
        From `movement_probabilities`, with all four quarters.
    path
        The text file to write.
    overwrite
        Replace a file that exists.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> fluxes = sx.open_experiment("toy").fluxes({"west": (140, 170, -18, 18), "east": (170, 200, -18, 18)})
    >>> sx.write_mfcl_movement(sx.movement_probabilities(fluxes), "movement.txt")
    >>> open("movement.txt").readlines()[1]
    '# Movement period  1  age class  1 \\n'
    """
    axes = "quarter", "age_class", "recipient", "donor"
    if not isinstance(probabilities, xr.DataArray) or set(probabilities.dims) != set(axes):
        raise InputError("MULTIFAN-CL's file is written from the result of movement_probabilities. Give that.")
    if probabilities["quarter"].values.tolist() != [1, 2, 3, 4]:
        raise InputError("MULTIFAN-CL needs all four quarters, and these fluxes lack some. Run for a whole year.")
    if probabilities.isnull().any():
        raise InputError("Some donors have no fish, so their probabilities are NaN. Join regions, or widen classes.")
    lines = ["# movement matrices "]
    for quarter, matrices in enumerate(probabilities.transpose(*axes).to_numpy(), 1):
        for age_class, matrix in enumerate(matrices, 1):
            lines.append(f"# Movement period  {quarter}  age class  {age_class} ")
            lines += ["\t".join(map(_number, row)) for row in matrix.tolist()]
    write_text(Path(path).expanduser(), "\n".join(lines) + "\n", overwrite)
