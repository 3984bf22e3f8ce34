"""From a ``seapodym2`` recipe to its species, fisheries and parameters."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seapodym_xr.config.plan2 import Plan2
from seapodym_xr.config.recipe import schema
from seapodym_xr.config.recipe.ocean_files import absent
from seapodym_xr.config.recipe.parameters import ParameterReader
from seapodym_xr.errors import InputError, suggestion
from seapodym_xr.formulations.seapodym2.parameters import OCEAN, PER_FISHERY, SPECIES
from seapodym_xr.formulations.seapodym2.setup import Fishery, Setup, Species
from seapodym_xr.io.files.locations import expand_path, pinned
from seapodym_xr.io.units import in_units
from seapodym_xr.observations.selectivity import Shape
from seapodym_xr.parameters import ParameterSet

_WITH_DISPERSION = "normal", "log_normal", "negative_binomial", "zero_inflated"


def _species(name: str, table: schema.Species) -> Species:
    counts, widths = zip(*((stage.count, stage.width) for _, stage in table.cohorts), strict=True)
    species = Species(
        name=name,
        stage=np.repeat(np.arange(4), counts),
        width=np.repeat(widths, counts),
        length=np.array(table.length),
        weight=np.array(table.weight),
        interpolated_tolerance=table.thermal_width == "interpolated",
        diffusion_at_top_speed=table.diffusion_speed == "top_speed",
        **table.model_dump(
            include={"autonomous_age", "seasonal_migration", "vertical_movement", "cannibalism", "starvation"}
        ),
    )
    if growth := table.growth:
        share = np.expm1(-growth.rate * species.age) / np.expm1(-growth.rate * species.age[-1])
        return replace(
            species, length=growth.oldest_length * share, weight=growth.oldest_weight * share**growth.weight_exponent
        )
    return species


def _fishery(name: str, table: schema.Fishery, species: list[str], reader: ParameterReader, path: Path) -> Fishery:
    target = table.species or (species[0] if len(species) == 1 else "")
    if target not in species:
        raise InputError(f"{path}: fisheries.{name}.species must be one of {', '.join(species)}.")
    declared = dict(PER_FISHERY)
    if table.selectivity == "sigmoid":
        declared["selectivity_shape"] = replace(declared["selectivity_shape"], units="1/cm")
    dispersed = table.in_cost and table.likelihood in _WITH_DISPERSION
    unused = ["selectivity_length"] * (table.selectivity == "saturating") + ["catch_dispersion"] * (not dispersed)
    reader.read(f"fisheries.{name}.parameters", table.parameters, declared, name, unused)
    if dispersed and reader.parameters[f"catch_dispersion/{name}"].value <= 0:
        raise InputError(f"{path}: fisheries.{name}.parameters.catch_dispersion must be above 0 for this likelihood.")
    cpue, tonnes = table.compare == "cpue", table.catch_units == "t"
    return Fishery(
        name,
        target,
        Shape[table.selectivity.upper()],
        table.likelihood,
        cpue,
        tonnes,
        table.in_cost,
        table.length_weight,
    )


def _estimates(recipe: schema.Common, parameters: ParameterSet, path: Path) -> dict[str, dict[str, float]]:
    found = {}
    for label, values in recipe.estimates.items():
        try:
            found[label] = {
                parameters.name_of(key): in_units(value, parameters[key].units) for key, value in values.items()
            }
        except InputError as error:
            raise InputError(f"{path}: estimates.{label}: {error}") from error
    if recipe.use_estimates and recipe.use_estimates not in found:
        hint = suggestion(recipe.use_estimates, found) or f" There are: {', '.join(found) or 'none'}."
        raise InputError(f"{path}: use_estimates names {recipe.use_estimates!r}, but there is no such table.{hint}")
    return found


def read_plan(recipe: schema.Recipe, path: Path) -> Plan2:
    reader, names = ParameterReader(path), list(recipe.species)
    for name, table in recipe.species.items():
        reader.read(f"species.{name}.parameters", table.parameters, SPECIES, name if len(names) > 1 else "")
    reader.read("ocean", recipe.ocean, OCEAN)
    fisheries = tuple(_fishery(name, table, names, reader, path) for name, table in recipe.fisheries.items())
    species = tuple(_species(name, table) for name, table in recipe.species.items())
    return plan_of(recipe, path, reader, Setup(species, fisheries))


def plan_of(recipe: schema.Common, path: Path, reader: ParameterReader, setup: Setup) -> Plan2:
    """With the tables that all recipes have."""
    parameters, fishing = ParameterSet(reader.parameters), recipe.fishing
    estimates = _estimates(recipe, parameters, path)
    chosen = estimates.get(recipe.use_estimates or "")
    options = {"reference_area": fishing.reference_area, "reference_year": fishing.reference_year}
    downloads = dict.fromkeys(own.file for one in recipe.fisheries.values() for own in (one.catch, one.lengths) if own)
    files = recipe.forcing.files.ocean() if recipe.forcing.files else None
    return Plan2(
        path=path,
        parameters=parameters.changed(chosen, None),
        estimates=estimates,
        idle=(f"The values under parameters that use_estimates replaces: {', '.join(chosen)}.",) if chosen else (),
        outputs=recipe.run.outputs,
        recipe=recipe,
        source=recipe.forcing.source and pinned(expand_path(recipe.forcing.source), path.parent),
        setup=replace(setup, skipped_steps=recipe.run.skipped_steps, priors=reader.priors, **options),  # type: ignore[arg-type]
        missing=absent(files, [recipe.run.start], fishing.catch, fishing.lengths, downloads),
    )
