"""``dataset.seapodym``: on forcing it runs a species, and on the result of a run it sums things up."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import xarray as xr

from seapodym_xr.errors import InputError, warn_of
from seapodym_xr.variables import HABITAT_MAPS, MOVEMENT_MAPS

if TYPE_CHECKING:
    from seapodym_xr.config.changes import Start
    from seapodym_xr.experiment import Experiment
    from seapodym_xr.time import Period

Species: TypeAlias = "Experiment | str | os.PathLike[str] | Mapping[str, Any]"
Overrides: TypeAlias = Mapping[str, float] | None

_BIOMASS = "young", "adult", "total"


@xr.register_dataset_accessor("seapodym")
class SeapodymAccessor:
    """Methods of forcing, and of the result of a run. Their results are lazy if the dataset is.

    Examples
    --------
    >>> import seapodym_xr as sx
    >>> sx.open_forcing("toy").seapodym.habitats("toy")["spawning_habitat"].dims
    ('time', 'lat', 'lon')
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._data = dataset

    def validate(self) -> xr.Dataset:
        """Read all of this forcing and check it.

        Returns
        -------
        xarray.Dataset
            The forcing in the standard form and units.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> ocean = sx.open_forcing("toy")
        >>> ocean["temperature"] = (ocean["temperature"] + 273.15).assign_attrs(units="K")
        >>> ocean.seapodym.validate()["temperature"].attrs["units"]
        'degC'
        """
        from seapodym_xr.ocean.dataset import DatasetOcean, variables_of

        needed = variables_of(self._data)
        ocean = DatasetOcean(self._data, self._data.encoding.get("source", "The forcing"), needed=needed)
        ocean.select(needed).validate()
        return ocean.dataset()

    def with_forage(
        self,
        overrides: Overrides = None,
        *,
        preset: str = "micronekton",
        transform_temperature: bool = True,
        spin_up_years: int = 10,
    ) -> xr.Dataset:
        """This forcing with ``forage_biomass`` simulated from its temperature, currents and production.

        Parameters
        ----------
        overrides
            Values of the forage model's parameters, in place of the preset's.
        preset
            "micronekton", "manual", "skipjack", "albacore" or "zooplankton".
        transform_temperature
            Use T/(1 + T/273) in the laws, and not T.
        spin_up_years
            How often the mean year is repeated first.

        Returns
        -------
        xarray.Dataset

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> physics = sx.open_forcing("toy").drop_dims("forage")
        >>> physics.seapodym.with_forage(spin_up_years=1)["forage"].values.tolist()
        ['epi', 'meso', 'mmeso', 'bathy', 'mbathy', 'hmbathy']
        """
        from seapodym_xr.simulation.forage import with_forage

        return with_forage(self._data, preset, overrides, transform_temperature, spin_up_years)

    def export(self, folder: str | os.PathLike[str], parfile: str | os.PathLike[str]) -> None:
        """Write a new run directory for the C++ program, with this forcing and a spun-up start state.

        Parameters
        ----------
        folder
            It must not exist yet.
        parfile
            A version 4 parfile, whose species and fisheries are taken.

        Examples
        --------
        With ``parfile.xml`` of your own:

        >>> import seapodym_xr as sx
        >>> sx.open_forcing("parfile.xml").seapodym.export("exported", "parfile.xml")
        >>> sx.open_experiment("exported/parfile.xml").cost() > 0
        True
        """
        from seapodym_xr.classic.export import export_run

        export_run(self._data, folder, parfile)

    def simulate(
        self,
        species: Species,
        overrides: Overrides = None,
        *,
        start: Start = None,
        outputs: Sequence[str] | None = None,
        period: Period | None = None,
    ) -> xr.Dataset:
        """Run a species in this ocean.

        Parameters
        ----------
        species
            An experiment, or anything that `open_experiment` takes.
        overrides
            Parameter values to use in place of its own.
        start
            A start state in place of its own, or "spin_up" to build one in this ocean.
        outputs
            The maps to keep for each step, in place of the usual ones.
        period
            The first and last month or date to run, in place of its own.

        Returns
        -------
        xarray.Dataset
            As from `Experiment.simulate`.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> unfished = sx.open_experiment("toy").without_fishing()
        >>> run = sx.open_forcing("toy").chunk(time=12).seapodym.simulate(unfished)
        >>> run["total_biomass"].chunksizes["time"]
        (12, 12)
        """
        from seapodym_xr.opening import in_ocean

        experiment, warnings = in_ocean(species, self._data, start, period)
        warn_of(warnings)
        return experiment.simulate(overrides, outputs=outputs)

    def _maps(self, species: Species, overrides: Overrides, names: Sequence[str]) -> xr.Dataset:
        from seapodym_xr.experiment import stamped
        from seapodym_xr.opening import without_fish_in

        experiment = without_fish_in(species, self._data)
        warn_of([*experiment.simulation.opening_warnings, *experiment.parameters.warnings(overrides)])
        values = experiment.parameters.values_with(overrides)
        return stamped(experiment.simulation.habitat_maps(values, names), experiment.config, values)

    def habitats(self, species: Species, overrides: Overrides = None) -> xr.Dataset:
        """The spawning, juvenile, feeding and movement habitat indices. The juveniles' is without cannibalism.

        Parameters
        ----------
        species
            An experiment, or anything that `open_experiment` takes.
        overrides
            Parameter values to use in place of its own.

        Returns
        -------
        xarray.Dataset
            Indices from 0 to 1. The last two are by cohort.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> sx.open_forcing("toy").seapodym.habitats("toy")["spawning_habitat"].dims
        ('time', 'lat', 'lon')
        """
        return self._maps(species, overrides, HABITAT_MAPS)

    def movement(self, species: Species, overrides: Overrides = None) -> xr.Dataset:
        """Each cohort's velocity and diffusivity.

        Parameters
        ----------
        species
            An experiment, or anything that `open_experiment` takes.
        overrides
            Parameter values to use in place of its own.

        Returns
        -------
        xarray.Dataset
            ``velocity_x`` and ``velocity_y`` in m/s, eastwards and northwards, and ``diffusivity`` in m2/s.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> sx.open_forcing("toy").seapodym.movement("toy")["velocity_x"].attrs["units"]
        'm s-1'
        """
        return self._maps(species, overrides, MOVEMENT_MAPS)

    def diet(self, species: Species, overrides: Overrides = None) -> xr.DataArray:
        """Each forage group's share of the food of each young or adult cohort.

        Parameters
        ----------
        species
            An experiment, or anything that `open_experiment` takes.
        overrides
            Parameter values to use in place of its own.

        Returns
        -------
        xarray.DataArray
            By time, forage, cohort, lat and lon.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> diet = sx.open_forcing("toy").seapodym.diet("toy")
        >>> round(float(diet.sum("forage").max()), 6)
        1.0
        """
        diet = self._maps(species, overrides, ["diet"])["diet"]
        return diet.isel(cohort=diet["is_fished"].to_numpy())

    def _variable(self, name: str) -> xr.DataArray:
        if name not in self._data:
            raise InputError(f"This dataset has no {name}. It must be a run that kept that output.")
        return self._data[name]

    def biomass(self, stage: str = "total") -> xr.DataArray:
        """Tonnes in each cell, so that a plain sum over cells is right.

        Parameters
        ----------
        stage
            "young", "adult" or "total".

        Returns
        -------
        xarray.DataArray

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> run = sx.open_experiment("toy").simulate()
        >>> run.seapodym.biomass("adult").sum(["lat", "lon"]).sizes["time"]
        24
        """
        if stage not in _BIOMASS:
            raise InputError(
                f"The stage is {stage!r}. Choose from {', '.join(_BIOMASS)}; larvae and juveniles are counted."
            )
        tonnes = self._variable(f"{stage}_biomass") * self._variable("cell_area")
        tonnes = tonnes.rename(f"{stage}_biomass").drop_attrs(deep=False)
        return tonnes.assign_attrs(units="t", long_name=f"{stage} biomass")

    def catch(self) -> xr.DataArray:
        """The predicted catch of each fishery in each cell and step.

        Returns
        -------
        xarray.DataArray
            In each fishery's ``catch_units``.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> sx.open_experiment("toy").simulate().seapodym.catch().dims
        ('time', 'fishery', 'lat', 'lon')
        """
        return self._variable("predicted_catch")

    def by_region(self, regions: Any, variable: str = "total_biomass") -> xr.DataArray:
        """Totals over regions of a density or a catch, and area-weighted means of anything else.

        Parameters
        ----------
        regions
            Boxes, masks or polygons, by name; or a file or GeoDataFrame of named polygons. A box is
            (west, east, south, north). A cell that a region cuts counts in proportion.
        variable
            One of the run's maps.

        Returns
        -------
        xarray.DataArray
            With an axis ``region`` in place of lat and lon.

        Examples
        --------
        >>> import seapodym_xr as sx
        >>> run = sx.open_experiment("toy").simulate()
        >>> totals = run.seapodym.by_region({"west": (140, 180, -18, 18), "east": (180, -160, -18, 18)})
        >>> round(float(totals.sum() / run.seapodym.biomass().sum()), 9)
        1.0
        """
        from seapodym_xr.regions import over_regions

        return over_regions(self._variable(variable), self._variable("cell_area"), regions)
