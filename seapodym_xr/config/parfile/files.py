"""Find the files that a parfile names."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal

from seapodym_xr.config.parfile import tags
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.settings import read_clock, read_day, read_extent, read_forage
from seapodym_xr.io.files.locations import expand_path
from seapodym_xr.io.layout import section
from seapodym_xr.ocean.dym import LAYERS, OceanFiles
from seapodym_xr.time import DAYS_PER_MONTH

LAYERED = {
    "temperature": "strfile_t",
    "eastward_current": "strfile_u",
    "northward_current": "strfile_v",
    "oxygen": "strfile_oxy",
}
OPTIONAL = {"sst": "strfile_sst", "euphotic_depth": "strfile_vld"}


def builds_forage(parfile: Parfile) -> bool:
    """Whether its forage is simulated, and not read from files."""
    return parfile.is_version2 and parfile.switch("build_forage@flag")


class RunFiles:
    """``paths`` holds the files of each input. ``missing`` and ``warnings`` hold sentences for the user."""

    def __init__(
        self,
        parfile: Parfile,
        fished: bool,
        first: Literal["start", None],
        working: Path = Path(),
        reads_forage: bool = True,
        with_zones: bool = False,
        with_protected_areas: bool = False,
        fitted_maps: Sequence[str] = (),
    ) -> None:
        self._parfile = parfile
        self._working = working
        self.paths: dict[str, list[Path]] = {}
        self._folders: dict[str, Path] = {}
        self.missing: list[str] = []
        self.warnings: list[str] = []
        species = parfile.species
        text = parfile.text
        forage = self._forage = read_forage(parfile) if reads_forage and not builds_forage(parfile) else ()
        single = {"mask": "str_file_mask", "primary_production": "strfile_pp"}
        optional = {"topography": "str_file_topo", **OPTIONAL}
        single |= {name: tag for name, tag in optional.items() if parfile.optional(f"{tag}@value")}
        ocean = {name: (tag, [text(f"{tag}@value")]) for name, tag in single.items()}
        ocean |= {name: (tag, [text(f"{tag}@layer{i}") for i in range(LAYERS)]) for name, tag in LAYERED.items()}
        under_forage = parfile.find("strdir_forage@value") or "."
        if forage:
            ocean["forage_biomass"] = "strdir_forage", [f"{under_forage}/Fbiom_{group.name}.dym" for group in forage]
        if with_zones:
            ocean["zones"] = "str_file_maskEEZ", [text("str_file_maskEEZ@value")]
        if with_protected_areas:
            ocean["protected"] = "mpa_mask", [text("mpa_simulation/mpa_mask@value")]
        if fitted_maps:
            self.locate("strdir_output", {"maps": ("strdir_output", self._in_either_output(fitted_maps))})
        if first == "start":
            ocean["start"] = "strdir_init", [f"{parfile.find('strdir_init@value') or '.'}/{species}_cohorts.dym"]
        tagged = {} if fitted_maps or parfile.is_version2 else tags.inputs(parfile)
        if tagged and parfile.find("strdir_tags@value"):
            self.locate("strdir_tags", tagged)
        else:
            ocean |= tagged
        self.locate("strdir", ocean)
        if fished:
            data = {"catch": "file_catch_data"}
            if parfile.switch(f"frq_likelihood@{species}"):
                data["lengths"] = "file_frq_data"
            self.locate("strdir_fisheries", {name: (tag, self._numbered(tag)) for name, tag in data.items()})

    def ocean(self) -> OceanFiles:
        parfile = self._parfile
        # In version 2.0, 0 is a climatology and 1 a series.
        periods = (3, 0) if parfile.is_version2 else (0, 1, 3)
        oxygen_months = periods[parfile.integer("type_oxy@value", 0, len(periods) - 1, default=0)]
        is_monthly = not parfile.is_version2 and parfile.number("deltaT@value", DAYS_PER_MONTH) == DAYS_PER_MONTH
        day = read_day(parfile) if is_monthly else None
        others = "start", "maps", "catch", "lengths", "zones", "protected", "tags"
        paths = {name: files for name, files in self.paths.items() if name not in others}
        clock = None if is_monthly or parfile.is_version2 else read_clock(parfile)
        return OceanFiles(read_extent(parfile), self._forage, paths, oxygen_months, day, clock)

    def output_folder(self) -> Path:
        """Under the working directory, as in the C++ program, unless the inputs were found only beside the parfile."""
        if "maps" in self.paths:
            return self._folders["strdir_output"]
        is_beside = self._folders["strdir"] != self._written("strdir")
        return (self._parfile.path.parent if is_beside else Path()) / self._written("strdir_output")

    def _in_either_output(self, names: Sequence[str]) -> list[str]:
        """The C++ program looks in the folder output_F0 if no fishery is on. Either place will do here."""
        count = self._parfile.integer("nb_fishery@value", 0, default=0)
        place = f"mask_fishery_sp/{self._parfile.species}"
        is_unfished = count > 0 and not self._parfile.numbers(place, count, default=0).any()
        choices = ["output_F0/", ""] if is_unfished else ["", "output_F0/"]
        homes = [home / self._written("strdir_output") for home in (self._working, self._parfile.path.parent)]
        found = (choice for choice in choices for home in homes if os.path.isfile(home / choice / names[0]))  # noqa: PTH113
        folder = next(found, choices[0])
        return [folder + name for name in names]

    def _written(self, tag: str) -> Path:
        return Path(expand_path(self._parfile.find(f"{tag}@value") or ".")).expanduser()

    def folders_from(self, home: Path) -> dict[str, str]:
        """What the relative folders must become in a copy of the parfile that is kept in ``home``."""
        if home.resolve() == self._parfile.path.parent.resolve():
            return {}
        folders = self._folders | {"strdir_output": self.output_folder()}
        written = {tag: self._parfile.find(f"{tag}@value") for tag in folders}
        relative = [tag for tag, text in written.items() if text and "$" not in text and not Path(text).is_absolute()]
        return {tag: f"{folders[tag].resolve().as_posix()}/" for tag in relative}

    def _numbered(self, tag: str) -> list[str]:
        species = self._parfile.species
        count = self._parfile.integer(f"{tag}/nb_files@{species}", 1, 1000)
        return [self._parfile.text(f"{tag}/{species}@file{i + 1}") for i in range(count)]

    def locate(self, folder_tag: str, inputs: dict[str, tuple[str, list[str]]]) -> None:
        """Look under the working directory, as the C++ program does, and beside the parfile."""
        folder = self._working / self._written(folder_tag)
        beside = self._parfile.path.parent / self._written(folder_tag)

        def under(base: Path, name: str) -> Path:
            return base / expand_path(name).lstrip("/")

        def count(base: Path) -> int:
            return sum(os.path.isfile(under(base, name)) for _, names in inputs.values() for name in names)  # noqa: PTH113

        here = count(folder)
        there = count(beside)
        chosen = self._folders[folder_tag] = folder if here and here >= there else beside
        if here and here == there and folder.resolve() != beside.resolve():
            self.warnings.append(
                f"<{folder_tag}> could mean {folder.resolve()} or {beside.resolve()}. The first is used, as in the C++ "
                "program. To use the second, run from the parfile's folder."
            )
        for key, (tag, names) in inputs.items():
            self.paths[key] = [under(chosen, name).absolute() for name in names]
            self.missing += [f"<{tag}>: {path}" for path in self.paths[key] if not os.path.isfile(path)]  # noqa: PTH113
        for variable in re.findall(r"\$\{?(\w+)", str(folder)):
            if not count(chosen):
                self.missing.append(f"<{folder_tag}> uses the environment variable {variable}, which is not set.")


def missing_inputs(missing: Iterable[str]) -> list[str]:
    return section("Missing inputs (correct the folders, or put the files there):", missing)
