"""The arguments of the C++ program, so that its users' scripts need only another program name."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from seapodym_xr.errors import InputError

HELP = """\b
The old command line also works, and writes the old output files:
  seapodym-xr [OPTION] parfile.xml      With no option, fit
  -s, --simulation                      Run, without fitting
  -H, --hessian                         Write Hessian.out
  -p, --projection                      The cost over <hyperspace_projection>
  -sa, --sensitivity-analysis[=0|1]     Of the predictions (0) or the cost (1)
  -t, --twin-experiment[=0|1]           Without noise (0) or with it (1)"""

_MODES = {
    "simulation": r"-s|--?simulation",
    "hessian": r"-H|--?hessian",
    "projection": r"-p|--?projection",
    "sensitivity": r"(?:-sa|--?sensitivity-analysis)(?:=?(\d+))?",
    "twin": r"(?:-t|--?twin-experiment)(?:=?(\d+))?",
}
SPELLINGS = {"-v": "--version", "-version": "--version", "-help": "--help"}


class OldCall(NamedTuple):
    mode: str
    flag: bool
    parfile: Path


def old_call(arguments: Sequence[str], commands: Collection[str]) -> OldCall | None:
    """None if the arguments are not in the old form."""
    chosen = {
        word: (mode, found)
        for word in arguments
        for mode, form in _MODES.items()
        if (found := re.fullmatch(form, word))
    }
    first = arguments[0] if arguments else ""
    others = [word for word in arguments if word not in chosen]
    if first in commands or not (first in chosen or first.lower().endswith(".xml") or Path(first).is_file()):
        return None
    if len(others) != 1 or len(chosen) > 1 or others[0].startswith("-"):
        raise InputError("The old command line takes one parfile and at most one option. See seapodym-xr --help.")
    mode = "fit"
    flag = "0"
    if chosen:
        ((word, (mode, found)),) = chosen.items()
        flag = found[1] if found.lastindex else "0"
        if flag not in ("0", "1"):
            raise InputError(f"{word}: the flag can only be 0 or 1.")
    if others[0].lower().endswith(".toml") and mode != "simulation":
        raise InputError(
            f"{others[0]} is a recipe, so it needs a command, as in seapodym-xr fit {others[0]} -o fit.nc. "
            "Of the old options it takes only -s."
        )
    return OldCall(mode, flag == "1", Path(others[0]))
