"""From a version 5 parfile to the contents of a recipe: what version 4 reads, and then what version 5 adds."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from seapodym_xr.config.parfile import settings, tags, version4, version5_larvae
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles
from seapodym_xr.config.parfile.options import VERSION5_TAGS
from seapodym_xr.config.parfile.parameters import changed_values
from seapodym_xr.config.parfile.version5_parameters import RESISTANCE, entries_of, read_slope, value_place
from seapodym_xr.errors import OutputError
from seapodym_xr.formulations.seapodym4 import quirks as earlier_quirks
from seapodym_xr.formulations.seapodym5.parameters import EARLY_LARVAE, MORTALITY
from seapodym_xr.formulations.seapodym5.quirks import GONE, Quirks
from seapodym_xr.parameters import ParameterSet

_IDLE = "larvae_mortality_sst", "inv_M_max", "inv_M_rate", "age_larvae_before_sst_mortality"


def is_version5(parfile: Parfile) -> bool:
    return "M_larvae_range" in parfile.tags and not parfile.is_version2


def _listed_fisheries(parfile: Parfile) -> list[str]:
    return parfile.names("list_fishery_name", parfile.integer("nb_fishery@value", 0, default=0))


def _as_version4(parfile: Parfile) -> Parfile:
    """A copy without what version 5 adds."""
    slopes = [
        f"q_sp_fishery/{slope.parentNode.localName}/slope"
        for block in parfile.elements("q_sp_fishery")
        for slope in block.getElementsByTagName("slope")
    ]
    text = parfile.changed({}, dict.fromkeys([*VERSION5_TAGS.split(), RESISTANCE, *slopes]))
    return Parfile(parfile.path, text, density_fit=parfile.density_fit)


def run_files(parfile: Parfile, habitat_only: bool) -> RunFiles:
    files = version4.run_files(parfile, habitat_only)
    if version5_larvae.has_survey(parfile, habitat_only):
        version5_larvae.locate(parfile, files)
    return files


def read_recipe(
    parfile: Parfile, habitat_only: bool | None, quirks: Any = None
) -> tuple[dict[str, Any], RunFiles, list[str]]:
    """The recipe's tables, the files, and sentences about tags that change nothing."""
    earlier = _as_version4(parfile)
    tables, _, unused = version4.read_recipe(earlier, habitat_only, quirks)
    for warning in earlier.warnings:
        parfile.warn(warning.replace("a SEAPODYM 4.1 tag", "a SEAPODYM 5 tag"))
    species = parfile.species
    habitat_only = "start" not in tables["run"] and "tags" not in tables
    files = run_files(parfile, habitat_only)
    tables["formulation"] = "seapodym5"
    if "tags" in tables:
        tables["tags"] = tags.read_table(parfile, files.paths.get("tags"), is_version5=True)
    added = [name for name in asdict(Quirks()) if not hasattr(earlier_quirks.Quirks, name)]
    tables["quirks"] = {name: True for name in [*tables["quirks"], *added] if name not in GONE}
    tables["species"]["layers_by_preference"] = parfile.switch(f"scale_forage_ave_currents@{species}")
    tables["species"]["births_follow_habitat"] = parfile.switch(f"spawning_in_hs@{species}", default=True)
    tables["parameters"] |= entries_of(parfile, MORTALITY, can_be_free=["larval_mortality_range"])
    tables["parameters"]["current_resistance"] = parfile.number(f"{RESISTANCE}@{species}", 0.99)
    for name, table in tables["fisheries"].items():
        del table["parameters"]["catchability_trend"]
        table["parameters"]["catchability_slope"] = read_slope(parfile, name, table["has_effort"])
        table["listed_position"] = _listed_fisheries(parfile).index(name)
    if _has_early_larvae(parfile):
        tables["early_larvae"] = {
            "observed_age": f"{parfile.number(f'early_larvae_model/{species}/mean_observed_age@value')!r} day",
            "parameters": entries_of(parfile, EARLY_LARVAE),
        }
    if version5_larvae.has_survey(parfile, habitat_only):
        tables["larvae"] = version5_larvae.read_table(parfile, files, tables["run"], habitat_only)
        if habitat_only:  # the survey takes the place of the map
            tables["run"].pop("observed_habitat", None)
            tables["run"].pop("habitat_only", None)
            tables.pop("fields", None)
    if parfile.density_fit:
        tables["fishing"]["stock"] = settings.read_stock(parfile)
        tables["fields"]["density"]["by_date"] = True
        unused = [sentence.replace("fisheries, stock estimate and", "fisheries and") for sentence in unused]
    idle = [tag for tag in parfile.tags if tag in _IDLE]
    if idle:
        unused.append(f"Tags that change neither cost nor density in SEAPODYM 5: {', '.join(idle)}.")
    if "tags_tlib" in parfile.tags and not parfile.switch(f"tag_likelihood@{species}"):
        unused.append("The tag tags_tlib, since <tag_likelihood> is off.")
    return tables, files, unused + version5_larvae.idle_tags(parfile, habitat_only)


def _has_early_larvae(parfile: Parfile) -> bool:
    place = f"early_larvae_model/{parfile.species}/activate@flag"
    if "early_larvae_model" in parfile.tags and parfile.find(place) is None:
        parfile.warn(f"<early_larvae_model> is there, but not as {parfile.describe(place)}, so it has no effect.")
    return parfile.switch(place)


def changed_places(
    parfile: Parfile, parameters: ParameterSet, values: Mapping[str, float], changed: Mapping[str, float], cost: float
) -> dict[str, str]:
    """The places and texts for the ``changed`` values, which are given by tag. ``values`` are all of them, by name."""
    changed = dict(changed)
    own = {}
    for name in [name for name in parameters if name.startswith("catchability_slope/")]:
        tag = parameters[name].tag
        if parfile.elements(tag):
            continue
        # Without <slope>, the slope is read as dyn times q, so dyn must follow both.
        changed.pop(tag, None)
        fishery = name.partition("/")[2]
        catchability = values[f"catchability/{fishery}"]
        place = f"q_sp_fishery/{fishery}/variable@dyn"
        if values[name] and not catchability:
            raise OutputError(f"{parfile.path} has no {parfile.describe(tag)} to hold {values[name]!r}. Add it there.")
        if values[name] != parfile.number(place, 0) * catchability:
            own[place] = repr(float(values[name] / catchability))
    for tag in [tag for tag in changed if "@" in tag or tag == RESISTANCE]:
        own[value_place(parfile, tag)] = repr(float(changed.pop(tag)))
    return changed_values(parfile, changed, cost) | own
