"""``dataset.seapodym``: on forcing it runs a species, and on the result of a run it sums things up."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import xarray as xr

from seapodym_xr.errors import InputError, warn_of

if TYPE_CHECKING:
    from seapodym_xr.experiment import Experiment

Species: TypeAlias = "Experiment | str | os.PathLike[str]"
Overrides: TypeAlias = Mapping[str, float] | None
Regions: TypeAlias = Mapping[str, Sequence[float] | xr.DataArray]

_BIOMASS = "young", "adult", "total"


@xr.register_dataset_accessor("seapodym")
class SeapodymAccessor:
    """``species`` is a ``seapodym2`` recipe, its name, or an experiment. Results are lazy if the dataset is."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._data = dataset

    def _experiment(self, species: Species) -> Experiment:
        from seapodym_xr.opening import in_ocean

        return in_ocean(species, self._data)

    def validate(self) -> xr.Dataset:
        """Read all of this forcing and check it. Returns it in the standard form and units."""
        from seapodym_xr.ocean.dataset import Ocean, variables_of

        ocean = Ocean(self._data, self._data.encoding.get("source", "The forcing"), needed=variables_of(self._data))
        ocean.validate()
        return ocean.dataset()

    def with_forage(
        self,
        overrides: Overrides = None,
        *,
        preset: str = "micronekton",
        transform_temperature: bool = True,
        spin_up_years: int = 10,
    ) -> xr.Dataset:
        """This forcing with ``forage_biomass`` simulated from its temperature, currents and production."""
        from seapodym_xr.simulation.forage import with_forage

        return with_forage(self._data, preset, overrides, transform_temperature, spin_up_years)

    def export(self, folder: str | os.PathLike[str], parfile: str | os.PathLike[str]) -> None:
        """Write a new run directory for the C++ program, with this forcing and the species of a version 4 parfile."""
        from seapodym_xr.classic.export import export_run

        export_run(self._data, folder, parfile)

    def simulate(
        self,
        species: Species,
        overrides: Overrides = None,
        *,
        start: xr.DataArray | None = None,
        outputs: Sequence[str] | None = None,
    ) -> xr.Dataset:
        """Run the species in this ocean, from ``start`` or else as its recipe says."""
        experiment = self._experiment(species)
        warn_of(experiment._doubts)
        return (experiment if start is None else experiment.with_start(start)).simulate(overrides, outputs=outputs)

    def habitats(self, species: Species, overrides: Overrides = None) -> xr.Dataset:
        """The spawning, juvenile, feeding and movement habitat indices. The juveniles' is without cannibalism."""
        names = "spawning_habitat", "juvenile_habitat", "feeding_habitat", "movement_habitat"
        return self._experiment(species)._survey(overrides, names)

    def movement(self, species: Species, overrides: Overrides = None) -> xr.Dataset:
        """Each cohort's velocity (m/s, eastwards and northwards) and diffusivity (m2/s)."""
        return self._experiment(species)._survey(overrides, ("velocity_x", "velocity_y", "diffusivity"))

    def diet(self, species: Species, overrides: Overrides = None) -> xr.DataArray:
        """Each forage group's share of the food of each young or adult cohort."""
        diet = self._experiment(species)._survey(overrides, ["diet"])["diet"]
        return diet.isel(cohort=diet["stage"].isin(["young", "adult"]).to_numpy())

    def _variable(self, name: str) -> xr.DataArray:
        if name not in self._data:
            raise InputError(f"This dataset has no {name}. It must be a run that kept that output.")
        return self._data[name]

    def biomass(self, stage: str = "total") -> xr.DataArray:
        """Tonnes in each cell of "young", "adult" or "total" fish, so that a plain sum over cells is right."""
        if stage not in _BIOMASS:
            raise InputError(
                f"The stage is {stage!r}. Choose from {', '.join(_BIOMASS)}; larvae and juveniles are counted."
            )
        tonnes = self._variable(f"{stage}_biomass") * self._variable("cell_area")
        return (
            tonnes.rename(f"{stage}_biomass")
            .drop_attrs(deep=False)
            .assign_attrs(units="t", long_name=f"{stage} biomass")
        )

    def catch(self) -> xr.DataArray:
        """The predicted catch of each fishery in each cell and step, in its ``catch_units``."""
        return self._variable("predicted_catch")

    def by_region(self, regions: Regions, variable: str = "total_biomass") -> xr.DataArray:
        """Totals over regions of a density or a catch, and area-weighted means of anything else.

        A region is (west, east, south, north) in degrees, or a (lat, lon) array of weights from 0 to 1. A cell that
        a box cuts counts in proportion.
        """
        from seapodym_xr.regions import over_regions

        return over_regions(self._variable(variable), self._variable("cell_area"), regions)
