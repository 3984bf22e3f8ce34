"""A checkpoint: the finished pieces of a long job, one line of JSON each, after a heading that says what the job is."""

import json
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from seapodym_xr.errors import InputError, OutputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.atomic import check_destination, write_text
from seapodym_xr.io.stored.fingerprint import source_digest
from seapodym_xr.parameters import Parameter

FORMAT_VERSION = 2
LONGEST_HEADING = 1000  # bytes


class Origin(NamedTuple):
    """What made a piece: the digest of the program's source, which format 1 lacks, and the inputs' fingerprint."""

    source: str
    inputs: str


class Journal:
    """``inputs`` is a fingerprint. A file that is known to be of another analysis or other inputs is refused.

    A fingerprint changes with the program as well as with the inputs. So pieces that another version of the program
    wrote under another fingerprint may still be right: they are kept in ``unconfirmed``, for the caller to check.
    Opening a file never changes it.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        analysis: str,
        inputs: str,
        parameters: Mapping[str, Parameter] | None = None,
    ) -> None:
        self.path = Path(path).expanduser()
        self.pieces: dict[str, Any] = {}
        self.unconfirmed: dict[str, tuple[Origin, Any]] = {}
        self.inputs_match = True  # whether a fingerprint in the file shows that it is for these inputs
        self._analysis = analysis
        self._origin = Origin(source_digest(), inputs)
        self._parameters = _parameter_table(parameters or {})
        self._heading_origin: Origin | None = None  # a new file is made only once there is something to keep
        self._last_line_is_cut = False
        if self.path.exists():
            self._read()
            self._append("")  # so that a file that cannot be written shows before the work
        else:
            check_destination(self.path, overwrite=False)

    def inputs_changed(self) -> InputError:
        return InputError(
            f"{self.path} cannot be resumed, because the inputs have changed since it was written: the forcing, "
            "data, laws, or the parameters' values or bounds. Restore them, or delete it to start again."
        )

    def add(self, key: str, result: Any) -> None:
        if self._heading_origin is None:
            self._create()
        entry = {"key": key, "result": result}
        if self._origin != self._heading_origin:
            entry |= self._origin._asdict()  # the heading must not vouch for it
        if self._last_line_is_cut:
            self._append("\n")
            self._last_line_is_cut = False
        self._append(json.dumps(entry) + "\n")

    def _create(self) -> None:
        heading = {
            "seapodym_xr_kind": "checkpoint",
            "format_version": FORMAT_VERSION,
            "analysis": self._analysis,
            **self._origin._asdict(),
        }
        lines = [json.dumps(heading), json.dumps({"parameters": self._parameters})]
        write_text(self.path, "\n".join(lines) + "\n", overwrite=False)
        self._heading_origin = self._origin

    def _append(self, text: str) -> None:
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OutputError(
                f"{self.path} could not be written ({error}). Check the space and permissions."
            ) from error

    def _read(self) -> None:
        try:
            limits.require_at_most(self.path.stat().st_size, limits.FILE_BYTES, "bytes", self.path)
            with self.path.open("rb") as file:
                first_line = file.readline(LONGEST_HEADING)
                heading = _parsed(first_line)
                self._check_heading(heading)
                lines = [first_line, *file]
        except OSError as error:
            raise InputError(
                f"{self.path}: the checkpoint cannot be read ({error.strerror}). Check the name."
            ) from error
        self._last_line_is_cut = not lines[-1].endswith(b"\n")
        self._heading_origin = _origin_of(heading)
        self.inputs_match = self._matches(self._heading_origin)
        for entry in map(_parsed, lines[1:]):
            if "parameters" in entry and not _same_parameters(entry["parameters"], self._parameters):
                raise self.inputs_changed()
            if "result" not in entry or not isinstance(entry.get("key"), str):
                continue
            origin = _origin_of(entry if "inputs" in entry else heading)
            if self._matches(origin):
                self.pieces[entry["key"]] = entry["result"]
                self.inputs_match = True
            else:
                self.unconfirmed[entry["key"]] = (origin, entry["result"])

    def _check_heading(self, heading: dict[str, Any]) -> None:
        if heading.get("seapodym_xr_kind") != "checkpoint":
            raise InputError(f"{self.path} exists and is not a checkpoint. Choose another name.")
        if heading.get("format_version") not in range(1, FORMAT_VERSION + 1):
            raise InputError(f"{self.path}: its format is newer than this program. Upgrade seapodym_xr.")
        if heading.get("analysis") != self._analysis:
            raise InputError(
                f"{self.path} is the checkpoint of another analysis ({heading.get('analysis')}). Choose another name."
            )

    def _matches(self, origin: Origin) -> bool:
        """Whether it has our fingerprint. From this very program, any other fingerprint means other inputs."""
        if origin.inputs == self._origin.inputs:
            return True
        if origin.source == self._origin.source:
            raise self.inputs_changed()
        return False


def _origin_of(entry: Mapping[str, Any]) -> Origin:
    return Origin(str(entry.get("source", "")), str(entry.get("inputs")))


def _parameter_table(parameters: Mapping[str, Parameter]) -> dict[str, list[float]]:
    """Each value, followed by its bounds if it is free. Unlike a fingerprint, any version can compare this."""
    table = {}
    for name, parameter in parameters.items():
        table[name] = [float(parameter.value)]
        if parameter.free:
            table[name] += [float(parameter.lower), float(parameter.upper)]
    return table


def _same_parameters(stored: Any, present: Mapping[str, list[float]]) -> bool:
    """A version may add or drop a fixed parameter. Anything else must be as it was."""
    try:
        for name in stored.keys() | present.keys():
            if name in stored and name in present:
                pairs = zip(stored[name], present[name], strict=True)
                if not all(math.isclose(old, new, rel_tol=1e-14) for old, new in pairs):
                    return False
            elif len(stored.get(name) or present[name]) > 1:
                return False
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):  # freed, fixed or damaged
        return False
    return True


def _parsed(line: bytes) -> dict[str, Any]:
    """A damaged line counts as work not done."""
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}
