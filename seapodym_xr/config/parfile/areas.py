"""A parfile's zones, rectangles and protected areas, as a recipe's tables."""

from pathlib import Path
from typing import Any, get_args

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.settings import flags
from seapodym_xr.observations.fisheries.protected import Measure

SIDES = {"west": "lgmin", "east": "lgmax", "south": "ltmin", "north": "ltmax"}


def count_zones(parfile: Parfile) -> int:
    return parfile.integer("nb_EEZ@value", 0, 1000, default=0)


def read_zone_ids(parfile: Parfile) -> dict[str, int]:
    ids: dict[str, int] = {}
    for index in range(count_zones(parfile)):
        name = parfile.text(f"EEZ/eez{index}@name")
        if name in ids:
            parfile.fail(f"EEZ/eez{index}@name", f"{name} is listed twice. Give each zone a name of its own.")
        ids[name] = parfile.integer(f"EEZ/eez{index}@id", -(10**6))
    return ids


def read_rectangles(parfile: Parfile) -> list[tuple[int, list[float]]]:
    """The id and the sides of each <area> that <area_sp_B> lists, in its order."""
    boxes = {}
    for index in range(parfile.integer("nb_region@value", 0, default=0)):
        west, east, south, north = (parfile.number(f"area{index}@{tag}") for tag in SIDES.values())
        boxes[parfile.integer(f"area{index}@area_id", 0)] = [west, east + 360 if east < west else east, south, north]
    place = f"area_sp_B/{parfile.species}"
    count = parfile.integer(f"nb_region_sp_B@{parfile.species}", 0, default=0) if boxes else 0
    chosen = parfile.numbers(place, count)
    for key in chosen:
        if key not in boxes:
            parfile.fail(place, f"no <area> has the area_id {key:g}. List only those that there are.")
    return [(int(key), boxes[int(key)]) for key in chosen]


def has_protected_areas(parfile: Parfile) -> bool:
    return parfile.switch("mpa_simulation/isON@value")


def read_protected_areas(parfile: Parfile, mask: Path, active: list[str]) -> dict[str, Any]:
    """``active`` are the fisheries that are on."""
    count = parfile.integer("mpa_simulation/nb_mpa@value", 1, 1000)
    ids = parfile.numbers("mpa_simulation/mpa_IDs", count)
    if (ids % 1).any() or ids.max() >= 0 or len(set(ids)) < count:
        parfile.fail("mpa_simulation/mpa_IDs", "each area needs a negative whole number of its own, as in its mask.")
    measures = dict(enumerate(get_args(Measure), 1))
    scenarios = parfile.numbers("mpa_simulation/mpa_scenario", count)
    if not set(scenarios) <= set(measures):
        parfile.fail("mpa_simulation/mpa_scenario", "every scenario must be a whole number from 1 to 5.")
    percents = parfile.numbers("mpa_simulation/mpa_S1_X", count) if 1 in scenarios else 0 * ids
    listed = parfile.names("list_fishery_name", parfile.integer("nb_fishery@value", 0))
    is_bound = flags(parfile, "mpa_simulation/mpa_fisheries", len(listed), None)
    areas = []
    for number, scenario, percent in zip(ids, scenarios, percents, strict=True):
        change = {"percent": float(percent)} if scenario == 1 else {}
        areas.append({"id": int(number), "measure": measures[int(scenario)], **change})
    return {
        "mask": mask,
        "fisheries": [name for name, bound in zip(listed, is_bound, strict=True) if bound and name in active],
        "spread_effort": not parfile.switch("mpa_simulation/actual_eff@use"),
        "areas": areas,
    }
