"""A checkpoint: the finished pieces of a long job, one line of JSON each, after a line that says what the job is."""

import json
import os
from pathlib import Path
from typing import Any

from seapodym_xr.errors import InputError, OutputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.atomic import check_destination, write_text

FORMAT_VERSION = 1


class Journal:
    """``inputs`` is a fingerprint. A file that was written for another analysis or other inputs is refused."""

    def __init__(self, path: str | os.PathLike[str], analysis: str, inputs: str) -> None:
        self.path, self.pieces = Path(path).expanduser(), dict[str, Any]()
        heading = {
            "seapodym_xr_kind": "checkpoint",
            "format_version": FORMAT_VERSION,
            "analysis": analysis,
            "inputs": inputs,
        }
        self._heading = ""  # a new file is made only once there is something to keep
        if not self.path.exists():
            check_destination(self.path, overwrite=False)
            self._heading = json.dumps(heading) + "\n"
            return
        try:
            limits.require_at_most(self.path.stat().st_size, limits.FILE_BYTES, "bytes", self.path)
            with self.path.open("rb") as file:
                self._check(_parsed(file.readline(1000)), heading)
                entries = [_parsed(line) for line in file]
        except OSError as error:
            raise InputError(
                f"{self.path}: the checkpoint cannot be read ({error.strerror}). Check the name."
            ) from error
        self.pieces = {
            entry["key"]: entry["result"]
            for entry in entries
            if entry.keys() == {"key", "result"} and isinstance(entry["key"], str)
        }
        self._append("\n")  # ends a line that a kill cut short

    def _check(self, found: dict[str, Any], wanted: dict[str, Any]) -> None:
        if found.get("seapodym_xr_kind") != "checkpoint":
            raise InputError(f"{self.path} exists and is not a checkpoint. Choose another name.")
        if found.get("format_version") != FORMAT_VERSION:
            raise InputError(f"{self.path}: its format is newer than this program. Upgrade seapodym_xr.")
        if found.get("analysis") != wanted["analysis"]:
            raise InputError(
                f"{self.path} is the checkpoint of another analysis ({found.get('analysis')}). Choose another name."
            )
        if found.get("inputs") != wanted["inputs"]:
            raise InputError(
                f"{self.path} cannot be resumed, because the inputs have changed since it was written: the forcing, "
                "data, laws, or the parameters' values or bounds. Restore them, or delete it to start again."
            )

    def add(self, key: str, result: Any) -> None:
        if self._heading:
            write_text(self.path, self._heading, overwrite=False)
            self._heading = ""
        self._append(json.dumps({"key": key, "result": result}) + "\n")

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


def _parsed(line: bytes) -> dict[str, Any]:
    """A damaged line counts as work not done."""
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}
