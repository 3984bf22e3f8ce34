"""From a recipe's table of one fishery to that fishery and its parameters."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.parameters import ParameterReader
from seapodym_xr.errors import InputError
from seapodym_xr.formulations.base import Formulation
from seapodym_xr.formulations.common.parameters import PER_LENGTH_LIKELIHOOD
from seapodym_xr.observations.fishery import Fishery, LengthLikelihood
from seapodym_xr.observations.selectivity import Shape

_WITH_DISPERSION = "normal", "log_normal", "negative_binomial", "zero_inflated"
_LENGTH_PARAMETER = {"dirichlet_multinomial": "length_concentration", "normal": "length_deviation"}


def fishery_of(name: str, table: schema.Fleet, **traits: Any) -> Fishery:
    """With the keys that every formulation's fisheries have, unless ``traits`` replace them."""
    shared: dict[str, Any] = {
        "in_tonnes": table.catch_units == "t",
        "has_effort": table.has_effort,
        "in_cost": table.in_cost,
        "effort_factor": table.effort_factor,
        "length_weight": table.length_weight,
    }
    return Fishery(name=name, **shared | traits)


def unused_parameters(table: schema.Fleet) -> list[str]:
    """Those that may be left out, whatever the formulation."""
    return [] if table.has_effort else ["catchability"]


def length_parameter(
    name: str, table: schema.Fleet, likelihood: LengthLikelihood, recipe_format: int, path: Path
) -> str | None:
    """The parameter of a fishery's length likelihood. In format 1 the normal form has one only if it is given."""
    for other, parameter in _LENGTH_PARAMETER.items():
        if other != likelihood and parameter in table.parameters:
            raise InputError(
                f'{path}: fisheries.{name}.parameters.{parameter} belongs to length_likelihood = "{other}", but this '
                f'fishery\'s is "{likelihood}". Change length_likelihood, or remove the parameter.'
            )
    parameter = _LENGTH_PARAMETER[likelihood]
    if likelihood == "normal" and recipe_format < 2 and parameter not in table.parameters:
        return None
    return parameter


def common_fishery(
    name: str, table: schema.Fishery, formulation: Formulation, reader: ParameterReader, path: Path, recipe_format: int
) -> Fishery:
    """One that follows the common laws."""
    species = formulation.cohorts.species_names
    target = table.species or (species[0] if len(species) == 1 else "")
    if target not in species:
        raise InputError(f"{path}: fisheries.{name}.species must be one of {', '.join(species)}.")
    if table.compare == "cpue" and not table.has_effort:
        raise InputError(f"{path}: fisheries.{name} has no effort, so it has no CPUE. Compare its catch.")
    declared = dict(formulation.fishery_parameters)
    if table.selectivity == "sigmoid":
        declared["selectivity_shape"] = replace(declared["selectivity_shape"], units="1/cm")
    of_lengths = length_parameter(name, table, table.length_likelihood, recipe_format, path)
    if of_lengths:
        declared[of_lengths] = PER_LENGTH_LIKELIHOOD[of_lengths]
    is_dispersed = table.in_cost and table.likelihood in _WITH_DISPERSION
    unused = unused_parameters(table)
    if table.selectivity == "saturating":
        unused.append("selectivity_length")
    if not is_dispersed:
        unused.append("catch_dispersion")
    reader.read(("fisheries", name, "parameters"), table.parameters, declared, name, unused)
    if is_dispersed and reader.parameters[f"catch_dispersion/{name}"].value <= 0:
        raise InputError(f"{path}: fisheries.{name}.parameters.catch_dispersion must be above 0 for this likelihood.")
    return fishery_of(
        name,
        table,
        species=target,
        selectivity=Shape[table.selectivity.upper()],
        likelihood=table.likelihood,
        compares_cpue=table.compare == "cpue",
        length_likelihood=table.length_likelihood,
        length_parameter=of_lengths,
        length_period=table.length_period,
    )
