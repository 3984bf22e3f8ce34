"""What a parfile, a recipe or a mapping comes down to, with the changes that an experiment has made since."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from seapodym_xr.config.parfile.files import missing_inputs
from seapodym_xr.config.recipe.schema import Common
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.grid import Grid
from seapodym_xr.numerics.compiler.laws import Law
from seapodym_xr.observations.base import Observation
from seapodym_xr.observations.fisheries.scenarios import Scenario
from seapodym_xr.observations.fishery import Fishery
from seapodym_xr.observations.ledger import Dropped
from seapodym_xr.parameters import ParameterSet


class Origin(NamedTuple):
    """An experiment's period before any `with_period`, and the start state that it had then, if any."""

    first: str
    last: str
    start: xr.DataArray | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Config:
    """It holds no data from files. ``warnings``, ``unused`` and ``missing`` hold sentences for the user."""

    path: Path  # for messages and provenance
    folder: Path  # of the recipe, from which its paths lead
    is_parfile: bool = False
    recipe: Common
    formulation: Formulation
    fisheries: tuple[Fishery, ...]
    parameters: ParameterSet
    spin_up_values: Mapping[str, float]  # the recipe's own values, unless it names others
    places: Mapping[str, tuple[str, ...]]  # the keys that lead to each parameter's entry in the recipe
    priors: Mapping[str, tuple[float, float]]  # name: (mean, standard deviation)
    estimates: Mapping[str, Mapping[str, float]]
    scenario: Scenario | None
    warnings: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    dropped: tuple[Dropped, ...] = ()  # rows of DataFrames that no fishery takes
    said: set[str] = field(default_factory=set)  # topics warned of, shared with all its changed copies
    working: Path = field(default_factory=Path.cwd)  # where a parfile that names the forcing looks first

    # Changes.
    forcing: xr.Dataset | str | None = None
    optional_forcing: tuple[str, ...] | None = None  # what the model had of it, before its forcing was replaced
    cell_size: tuple[float, float] | None = None  # and its cells' width and height
    start: xr.DataArray | None = None
    laws: Mapping[str, Law] = field(default_factory=dict)
    observations: tuple[Observation, ...] = ()
    is_unfished: bool = False
    origin: Origin | None = None

    @property
    def has_fish(self) -> bool:
        survey = self.recipe.larvae
        return self.recipe.run.has_fish and not (survey and survey.habitat_only)

    @property
    def has_start(self) -> bool:
        """Whether a start state is given, which holds for the first step only."""
        return self.start is not None or self.recipe.run.start is not None

    def with_table(self, name: str, **keys: Any) -> "Config":
        """With some keys of one of the recipe's tables changed."""
        table = getattr(self.recipe, name).model_copy(update=keys)
        return replace(self, recipe=self.recipe.model_copy(update={name: table}))

    def with_forcing(
        self, forcing: xr.Dataset | str, in_use: tuple[str, ...] | None = None, grid: Grid | None = None
    ) -> "Config":
        """``in_use`` and ``grid`` are the optional forcing and the grid that the model has had, if those are known.

        A forecast belongs to the old forcing, and never takes the place of any steps of the new one.
        """
        files = self.recipe.forcing.files
        cell_size = (grid.dx, grid.dy) if grid else None
        if in_use is None and files:
            named = [name for name in self.formulation.optional_forcing if getattr(files, name)]
            in_use = tuple(name for name in named if name not in self.recipe.forcing.ignore)
            cell_size = files.cell_width, files.cell_height
        if self.optional_forcing is not None:
            in_use = self.optional_forcing
        cell_size = self.cell_size or cell_size
        config = self.with_table("forcing", forecast=None) if self.recipe.forcing.forecast else self
        return replace(config, forcing=forcing, optional_forcing=in_use, cell_size=cell_size, working=Path.cwd())

    def with_period(self, first: str, last: str, began: float | None) -> "Config":
        """A trend in catchability that counted from the start of the run goes on counting from when that ``began``."""
        config = self.with_table("run", first=first, last=last)
        if self.recipe.fishing.reference_year is None and began is not None:
            config = config.with_table("fishing", reference_year=float(began) / 12)
        return config

    def with_weights(self, weights: Mapping[str, float]) -> "Config":
        return replace(self, recipe=self.recipe.model_copy(update={"weights": dict(weights)}))

    def unfished(self) -> "Config":
        config = self.with_table("fishing", catch=[], lengths=[], stock=None)
        gone = "catch", "length", "stock"
        weights = {name: weight for name, weight in self.recipe.weights.items() if name.partition("/")[0] not in gone}
        config = config.with_weights(weights) if self.recipe.weights else config
        recipe = config.recipe.model_copy(update={"fisheries": {}})
        return replace(config, recipe=recipe, fisheries=(), scenario=None, dropped=(), is_unfished=True)

    def _needed_files(self) -> list[Path]:
        recipe = self.recipe
        sources = [recipe.run.observed_habitat, *recipe.fishing.catch, *recipe.fishing.lengths]
        if self.forcing is None and recipe.forcing.files:
            sources = [*(path for paths in recipe.forcing.files.ocean().paths.values() for path in paths), *sources]
        if self.start is None:
            sources.append(recipe.run.start)
        sources += [table.source for table in recipe.fields.values()]
        if recipe.larvae:
            sources.append(recipe.larvae.source)
        sources += recipe.fishing.masks if self.fisheries else []
        sources += recipe.tags.files if recipe.tags else []
        if recipe.zones:
            sources.append(recipe.zones.mask)
        for fleet in recipe.fisheries.values():
            sources += [download.file for download in (fleet.catch, fleet.lengths) if download]
        return list(dict.fromkeys(source for source in sources if isinstance(source, Path)))

    def missing_files(self) -> list[str]:
        """Those that are needed now. A parfile's come with its tags."""
        absent = [str(path) for path in self._needed_files() if not os.path.exists(path)]  # noqa: PTH110
        described = {path: next((line for line in self.missing if line.endswith(f": {path}")), path) for path in absent}
        unset = [line for line in self.missing if line.endswith("which is not set.")]
        return [*described.values(), *unset] if absent else []

    def require_files(self) -> None:
        if missing := self.missing_files():
            raise InputError("\n".join([f"{self.path} cannot be run.", *missing_inputs(missing)]))

    def changes(self) -> list[str]:
        """How it differs from what its file says."""
        changes = [f"quirk {name} is off" for name, is_on in getattr(self.recipe, "quirks", {}).items() if not is_on]
        changes += [f"law {name} is replaced" for name in self.laws]
        changes += [f"observation {type(observation).__name__} is added" for observation in self.observations]
        if self.origin:
            changes.append(f"the period is {self.recipe.run.first} to {self.recipe.run.last}")
        if self.forcing is not None:
            changes.append(f"the forcing is {self.forcing if isinstance(self.forcing, str) else 'replaced'}")
        if self.is_unfished:
            changes.append("there is no fishing")
        if self.scenario:
            changes.append(f"effort follows {self.scenario}")
        if self.start is not None:
            changes.append("the start state is replaced")
        return changes

    def provenance(self) -> dict[str, str]:
        """Attributes for a result."""
        attributes = {"experiment": str(self.path)}
        if changes := self.changes():
            attributes["model_changes"] = "; ".join(changes)
        if self.recipe.weights:
            attributes["weights"] = json.dumps(self.recipe.weights)
        return attributes
