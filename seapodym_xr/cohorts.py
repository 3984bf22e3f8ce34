"""The age or size classes of a model's fish."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seapodym_xr.errors import InputError


class Stage(IntEnum):
    """Larvae and juveniles are not fished. Young fish are, but are immature."""

    larva = 0
    juvenile = 1
    young = 2
    adult = 3


@dataclass(frozen=True, eq=False)
class Cohorts:
    """The cohorts of all species along one axis, each species from its youngest to its plus group.

    Make them with `of_species`.

    Examples
    --------
    >>> from seapodym_xr.extend import Cohorts
    >>> Cohorts.of_species("tuna", ["larva", "adult"], width=[1, 12], length=[2, 50], weight=[0.001, 3]).age
    array([0.5, 7. ])
    """

    species: NDArray[np.str_]
    stage: NDArray[np.int64]
    width: NDArray[np.float64]  # months
    age: NDArray[np.float64]  # months, at the middle of the cohort; NaN for a size class
    length: NDArray[np.float64]  # cm
    weight: NDArray[np.float64]  # kg
    maturity: NDArray[np.float64]  # the mature share
    is_recruit: NDArray[np.bool_]

    @classmethod
    def of_species(
        cls, name: str, stage: Sequence[Any] | NDArray[Any], width: ArrayLike, length: ArrayLike, weight: ArrayLike
    ) -> "Cohorts":
        """The cohorts of one species. Adults are mature, and the first cohort that is fished holds the recruits.

        Parameters
        ----------
        name
            The species.
        stage
            For each cohort: "larva", "juvenile", "young" or "adult".
        width, length, weight
            For each cohort, in months, cm and kg.

        Returns
        -------
        Cohorts

        Examples
        --------
        >>> from seapodym_xr.extend import Cohorts
        >>> Cohorts.of_species("tuna", ["larva", "young", "adult"], [1, 6, 12], [2, 30, 60], [0.001, 1, 5]).is_fished
        array([False,  True,  True])
        """
        for label in stage:
            if isinstance(label, str) and label not in Stage.__members__:
                raise InputError(f"{name}: there is no stage {label!r}. Choose from {', '.join(Stage.__members__)}.")
        stages = np.array([Stage[label] if isinstance(label, str) else label for label in stage], np.int64)
        widths, lengths, weights = (np.asarray(values, float) for values in (width, length, weight))
        if not stages.shape == widths.shape == lengths.shape == weights.shape:
            raise InputError(f"{name}: stage, width, length and weight each need one value per cohort.")
        return cls(
            species=np.full(len(stages), name),
            stage=stages,
            width=widths,
            age=np.cumsum(widths) - widths / 2,
            length=lengths,
            weight=weights,
            maturity=(stages == Stage.adult).astype(float),
            is_recruit=np.arange(len(stages)) == np.argmax(stages >= Stage.young),
        )

    @property
    def count(self) -> int:
        """How many there are."""
        return len(self.stage)

    @property
    def species_names(self) -> list[str]:
        """In order."""
        return list(dict.fromkeys(self.species.tolist()))

    @property
    def is_fished(self) -> NDArray[np.bool_]:
        """The young and the adults."""
        return self.stage >= Stage.young

    @property
    def is_mature(self) -> NDArray[np.bool_]:
        """The adults."""
        is_mature: NDArray[np.bool_] = self.stage == Stage.adult
        return is_mature

    @property
    def is_oldest(self) -> NDArray[np.bool_]:
        """The plus group of each species."""
        return np.append(self.species[1:] != self.species[:-1], True)


def joined(species: Sequence[Cohorts]) -> Cohorts:
    """Several species along one axis."""
    return Cohorts(*(np.concatenate([getattr(one, field.name) for one in species]) for field in fields(Cohorts)))
