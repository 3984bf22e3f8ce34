"""Mappings whose ``formulation`` is a user's own `Formulation`."""

from collections.abc import Mapping
from copy import copy
from pathlib import Path
from typing import Any

from pydantic import Field

from seapodym_xr.cohorts import Cohorts
from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.document import Name
from seapodym_xr.config.recipe.fisheries import common_fishery
from seapodym_xr.config.recipe.parameters import Entry, ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.io.user_code import frozen
from seapodym_xr.observations.fishery import Fishery


class Recipe(schema.Common):
    formulation: Any
    fishing: schema.Fishing = schema.Fishing()
    parameters: dict[str, Entry] = Field(default_factory=dict)
    fisheries: Mapping[Name, schema.Fishery] = Field(default_factory=dict)


def read(recipe: Recipe, reader: ParameterReader, path: Path) -> tuple[Formulation, list[Fishery]]:
    model = copy(recipe.formulation)
    if not isinstance(getattr(model, "cohorts", None), Cohorts):
        raise InputError(f"{path}: the formulation has no cohorts. Give it some from Cohorts.of_species.")
    object.__setattr__(model, "laws", {name: frozen(law) for name, law in model.laws.items()})
    reader.read(("parameters",), recipe.parameters, model.parameters)
    fisheries = recipe.fisheries.items()
    return model, [common_fishery(name, table, model, reader, path, recipe.format) for name, table in fisheries]
