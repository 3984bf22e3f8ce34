"""Which habitat the C++ program compares with each map of a fit of the feeding habitat."""

from collections.abc import Mapping

from seapodym_xr.formulations.seapodym4.quirks import Quirks
from seapodym_xr.formulations.seapodym4.species import Species

Habitat = tuple[str, int]  # an output, and a cohort


def _own(species: Species, cohort: int) -> Habitat:
    """That of the cohort in a run."""
    shared = int(species.habitat_cohort[cohort])
    return _habitat(species, shared, shared >= species.first_mature)


def _habitat(species: Species, cohort: int, is_mature: bool) -> Habitat:
    return "seasonal_habitat" if is_mature and species.seasonal_migration else "feeding_habitat", cohort


def compared_habitats(species: Species, quirks: Quirks, entries: Mapping[str, int]) -> dict[str, Habitat]:
    """``entries`` has the cohort of each map, in order."""
    if not quirks.habitat_fit_follows_previous_entry:
        return {name: _own(species, cohort) for name, cohort in entries.items()}
    found: dict[str, Habitat] = {}
    previous = None
    for name, cohort in entries.items():
        shared = int(species.habitat_cohort[cohort])
        if previous is None:
            found[name] = _habitat(species, shared, is_mature=False)
        elif shared != cohort or cohort == len(species.length) - 1:
            found[name] = found[previous]
        else:
            found[name] = _habitat(species, cohort, entries[previous] >= species.first_mature)
        previous = name
    return found


def habitat_warnings(species: Species, quirks: Quirks, entries: Mapping[str, int]) -> list[str]:
    found = []
    for name, (output, cohort) in compared_habitats(species, quirks, entries).items():
        if (output, cohort) != _own(species, entries[name]):
            switch = "with" if output == "seasonal_habitat" else "without"
            found.append(
                f"as in the C++ program, the map of cohort {entries[name]} is compared with the habitat of cohort "
                f"{cohort} {switch} the seasonal switch, which is not its habitat in a run. Turn off "
                "habitat_fit_follows_previous_entry."
            )
    first = next(iter(entries.values()), None)
    if quirks.habitat_fit_follows_previous_entry and first is not None and species.habitat_cohort[first] != first:
        found.append(
            f"the first map is of cohort {first}, which shares the habitat of cohort {species.habitat_cohort[first]} "
            "and is compared with that. The C++ program would use a habitat left from the step before."
        )
    return found
