"""From a version 4 parfile to a plan."""

from seapodym_xr.config.config import missing_inputs
from seapodym_xr.config.parfile import options, settings
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles
from seapodym_xr.config.parfile.parameters import read_parameters
from seapodym_xr.config.plan4 import Plan4
from seapodym_xr.errors import InputError, UnsupportedError
from seapodym_xr.formulations.seapodym4.setup import Fishing
from seapodym_xr.io.layout import section


def refuse(parfile: Parfile, unsupported: list[str], missing: list[str]) -> None:
    if unsupported:
        lines = [
            f"{parfile.path} cannot be run.",
            *section("Unsupported options:", unsupported),
            *missing_inputs(missing),
        ]
        raise UnsupportedError("\n".join(lines))


def run_files(parfile: Parfile, habitat_only: bool) -> RunFiles:
    count = parfile.integer("nb_fishery@value", 0, default=0)
    fished = not habitat_only and parfile.numbers(f"mask_fishery_sp/{parfile.species}", count).any()
    return RunFiles(parfile, bool(fished), "habitat" if habitat_only else "start")


def read_plan(parfile: Parfile, habitat_only: bool | None) -> Plan4:
    if habitat_only is None:  # without a start state, the habitat is all that can be run
        habitat_only = "habitat_run" in parfile.tags and "strdir_init" not in parfile.tags
    unsupported = options.unsupported(parfile, habitat_only)
    try:
        files = run_files(parfile, habitat_only)
    except InputError:
        refuse(parfile, unsupported, [])  # an unsupported kind of run explains the tags that it lacks
        raise
    refuse(parfile, unsupported, files.missing)
    forage, species = settings.read_forage(parfile), settings.read_species(parfile)
    fishing = Fishing() if habitat_only else settings.read_fishing(parfile)
    return Plan4(
        path=parfile.path,
        parameters=read_parameters(parfile, species, forage, fishing.fisheries),
        ocean=files.ocean(),
        months=settings.read_months(parfile),
        rounds=parfile.integer("iterationNumber@value", 1, 10_000),
        skipped_steps=parfile.integer("nb_step_to_skip@value", 0, default=0),
        species=species,
        fishing=fishing,
        start=None if habitat_only else files.paths["start"][0],
        habitat=files.paths["habitat"][0] if habitat_only else None,
        catch=files.paths.get("catch", []),
        lengths=files.paths.get("lengths", []),
        doubts=(*options.unknown_tags(parfile), *files.doubts, *parfile.doubts),
        idle=tuple(options.idle_tags(parfile, habitat_only)),
        missing=tuple(files.missing),
    )
