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
  -sa=2, -sa=3                          A random search (2); the cost alone (3)
  -t, --twin-experiment[=0|1]           Without noise (0) or with it (1)
  --taylor-test                         Check the gradient; -t does so in version 5
With any of these:
  --habitats, --densities               As seapodym_habitats, seapodym_densities
  --no-quirk NAME                       Turn off a quirk; may be repeated"""

_MODES = {
    "simulation": r"-s|--?simulation",
    "hessian": r"-H|--?hessian",
    "projection": r"-p|--?projection",
    "sensitivity": r"(?:-sa|--?sensitivity-analysis)(?:=?(\d+))?",
    "taylor": r"--?taylor-test",
    "twin": r"(?:-t|--?twin-experiment)(?:=?(\d+))?",
}
_PROGRAMS = "--habitats", "--densities"
SPELLINGS = {"-v": "--version", "-version": "--version", "-help": "--help"}


class OldCall(NamedTuple):
    mode: str
    flag: int
    parfile: Path
    program: str = ""  # "habitats" or "densities", for those other programs
    quirks_off: tuple[str, ...] = ()
    word: str = ""  # the option, as it was typed


def _without_quirks(arguments: Sequence[str]) -> tuple[list[str], tuple[str, ...]]:
    """The other arguments, and the names that follow --no-quirk."""
    others = []
    names = []
    words = iter(arguments)
    for word in words:
        option, _, name = word.partition("=")
        if option == "--no-quirk":
            names.append(name or next(words, ""))
        else:
            others.append(word)
    return others, tuple(names)


def old_call(arguments: Sequence[str], commands: Collection[str]) -> OldCall | None:
    """None if the arguments are not in the old form."""
    arguments, quirks_off = _without_quirks(arguments)
    programs = [word for word in arguments if word in _PROGRAMS]
    arguments = [word for word in arguments if word not in _PROGRAMS]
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
    if len(others) != 1 or len(chosen) > 1 or len(programs) > 1 or others[0].startswith("-"):
        raise InputError("The old command line takes one parfile and at most one option. See seapodym-xr --help.")
    mode = "fit"
    flag = "0"
    if chosen:
        ((word, (mode, found)),) = chosen.items()
        flag = found[1] if found.lastindex else "0"
        if int(flag) > (3 if mode == "sensitivity" else 1):
            raise InputError(f"{word}: the flag can only be {'0 to 3' if mode == 'sensitivity' else '0 or 1'}.")
    if others[0].lower().endswith(".toml") and mode != "simulation":
        raise InputError(
            f"{others[0]} is a recipe, so it needs a command, as in seapodym-xr fit {others[0]} -o fit.nc. "
            "Of the old options it takes only -s."
        )
    return OldCall(mode, int(flag), Path(others[0]), "".join(programs).removeprefix("--"), quirks_off, "".join(chosen))
