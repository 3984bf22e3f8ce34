"""What a parfile or a recipe comes down to, whichever formulation it is for."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from seapodym_xr.errors import InputError
from seapodym_xr.grid import ForageGroup
from seapodym_xr.io.layout import section
from seapodym_xr.parameters import ParameterSet
from seapodym_xr.simulation.evaluation import Model


class Extent(NamedTuple):
    west: float
    north: float
    dx: float
    dy: float
    shape: tuple[int, int]


class OceanFiles(NamedTuple):
    """DYM files, mask and topography. ``paths`` has one file for each layer or forage group of a variable."""

    extent: Extent
    forage: tuple[ForageGroup, ...]
    paths: Mapping[str, list[Path]]
    oxygen_months: int  # per level of a climatology, or 0 for a series


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan(ABC):
    """``doubts`` are sentences about likely slips, ``idle`` about unused tags, and ``missing`` about absent files."""

    path: Path
    parameters: ParameterSet
    estimates: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    outputs: list[str] | None = None  # in place of the usual set
    doubts: tuple[str, ...] = ()
    idle: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()

    @abstractmethod
    def outline(self) -> list[str]:
        """What can be said without opening any other file."""

    @property
    @abstractmethod
    def has_start(self) -> bool:
        """Whether it names a start state, which holds for its first month only."""

    @abstractmethod
    def over(self, first: str, last: str) -> "Plan":
        """With another first and last month."""

    @abstractmethod
    def unfished(self) -> "Plan": ...

    @abstractmethod
    def load(self, threads: int, forcing_budget: int) -> tuple[Model, list[str]]:
        """The model, and any doubts about its files."""

    def _skips_all(self, skipped: int, steps: int) -> list[str]:
        return [f"{self.path}: it skips {skipped} steps of {steps}, so no data are in the cost."] * (skipped >= steps)

    def require_files(self) -> None:
        if self.missing:
            raise InputError("\n".join([f"{self.path} cannot be run.", *missing_inputs(self.missing)]))


def missing_inputs(missing: tuple[str, ...] | list[str]) -> list[str]:
    return section("Missing inputs (correct the folders, or put the files there):", missing)
