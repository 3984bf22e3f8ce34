"""A parfile's tagging data, as a recipe's table."""

from pathlib import Path
from typing import Any

from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.io.files.locations import expand_path

TAGS = "tag_likelihood tag_likelihood_only strdir_tags tags_grid file_tag_data tag_gauss_kernel_on"

# West, east, south and north, for a parfile without <tags_grid>. Other species have the whole domain.
_USUAL_AREAS = {
    "skj": [110, 280, -16, 44],
    "bet": [130, 290, -25, 25],
    "yft": [110, 290, -30, 30],
    "cjm": [180, 290, -50, 3],
}


def has_tags(parfile: Parfile) -> bool:
    return parfile.switch(f"tag_likelihood@{parfile.species}")


def has_only_tags(parfile: Parfile) -> bool:
    """Whether the stock and the fisheries are left out."""
    return has_tags(parfile) and parfile.switch("tag_likelihood_only@value")


def _names(parfile: Parfile) -> list[str]:
    count = parfile.integer(f"file_tag_data/nb_files@{parfile.species}", 1, 10_000)
    return [parfile.text(f"file_tag_data/{parfile.species}@file{number + 1}") for number in range(count)]


def _prefixed(parfile: Parfile) -> list[Path]:
    """The files, if <strdir_tags> ends with the start of their names and not with a folder."""
    prefix = expand_path(parfile.find("strdir_tags@value") or "/")
    for folder in () if prefix.endswith("/") else (Path(), parfile.path.parent):
        paths = [(folder / Path(prefix + name).expanduser()).absolute() for name in _names(parfile)]
        if paths[0].is_file():
            return paths
    return []


def inputs(parfile: Parfile) -> dict[str, tuple[str, list[str]]]:
    """The files to look for, with the tag that lists them."""
    if not has_tags(parfile) or _prefixed(parfile):
        return {}
    return {"tags": ("file_tag_data", _names(parfile))}


def _area(parfile: Parfile) -> dict[str, Any]:
    if "tags_grid" not in parfile.tags:
        return {"box": _USUAL_AREAS.get(parfile.species), "box_size": [1, 1]}
    sides = "longitude@east", "longitude@west", "latitude@south", "latitude@north"  # east is the western edge
    box = [parfile.number(f"tags_grid/{side}") for side in sides]
    if box[0] >= box[1]:
        parfile.fail("tags_grid/longitude", "SEAPODYM takes east for the western edge, so it must be below west.")
    if box[2] >= box[3]:
        parfile.fail("tags_grid/latitude", "south must be below north.")
    size = [parfile.number(f"tags_grid/reso@{side}") for side in ("dx", "dy")]
    if min(size) <= 0:
        parfile.fail("tags_grid/reso", "dx and dy are the boxes' size in degrees, and must be above 0.")
    return {"box": box, "box_size": size}


def read_table(parfile: Parfile, paths: list[Path] | None, is_version5: bool = False) -> dict[str, Any]:
    """``paths`` are where the `inputs` were found. SEAPODYM 5 has weights, and limits on the time at liberty."""
    table = {
        "files": paths or _prefixed(parfile),
        "likelihood": "weighted_boxes" if is_version5 else "boxes",
        "kernel": parfile.switch("tag_gauss_kernel_on@value", default=True),
        "without_stock": has_only_tags(parfile),
        **{key: value for key, value in _area(parfile).items() if value},
    }
    if is_version5:
        table["liberty"] = [parfile.number("tags_tlib@min", 10), parfile.number("tags_tlib@max", 1e5)]
    return table
