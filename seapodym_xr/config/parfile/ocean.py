"""The forcing files of a parfile of either version."""

from pathlib import Path

from seapodym_xr.config.config import OceanFiles, missing_inputs
from seapodym_xr.config.parfile.document import Parfile
from seapodym_xr.config.parfile.files import RunFiles
from seapodym_xr.errors import InputError


def parfile_ocean(path: Path, working: Path) -> tuple[OceanFiles, list[str]]:
    """With any doubts. ``working`` stands for the working directory."""
    files = RunFiles(Parfile(path), fished=False, first=None, working=working)
    if files.missing:
        raise InputError("\n".join([f"The forcing of {path} cannot be opened.", *missing_inputs(files.missing)]))
    return files.ocean(), files.doubts
