"""Typed access to a parfile's XML, with errors that name the tag."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NoReturn
from xml.parsers.expat import ErrorString, ExpatError

import numpy as np
from defusedxml import DefusedXmlException, minidom
from numpy.typing import NDArray

from seapodym_xr.errors import InputError, OutputError
from seapodym_xr.io import limits
from seapodym_xr.io.files.text import read_text

_SWITCHES = {"1": True, "true": True, "0": False, "false": False}


def _elements(parent: Any) -> list[Any]:
    return [child for child in parent.childNodes if child.nodeType == child.ELEMENT_NODE]


def _content(element: Any, attribute: str) -> str | None:
    if attribute:
        return element.getAttribute(attribute).strip() if element.hasAttribute(attribute) else None
    texts = (
        child.data for child in element.childNodes if child.nodeType in (child.TEXT_NODE, child.CDATA_SECTION_NODE)
    )
    return " ".join(" ".join(texts).split())


class Parfile:
    """A place in the file is ``tag/child`` for an element's text, and ``tag/child@name`` for an attribute.

    With ``density_fit``, it is read as the C++ program ``seapodym_densities`` reads it.
    """

    def __init__(self, path: str | os.PathLike[str], text: str | None = None, *, density_fit: bool = False) -> None:
        self.density_fit = density_fit
        self.path = Path(path).expanduser()
        # The text is already decoded, so the declaration goes; its lines stay, for the line numbers.
        self._text = text or re.sub(r"\A(\s*)<\?xml[^>]*>", r"\1", read_text(self.path, limits.SETTINGS_BYTES))
        limits.require_at_most(
            self._text.count("<") + self._text.count("="), limits.TAGS, "tags and attributes", self.path
        )
        try:
            self.document = minidom.parseString(self._text)
        except ExpatError as error:
            problem = (
                f"this is not well-formed XML ({ErrorString(error.code)}). Correct it, or give a SEAPODYM parfile."
            )
            raise InputError(f"{self.path}, line {error.lineno}, column {error.offset + 1}: {problem}") from error
        except DefusedXmlException as error:
            raise InputError(
                f"{self.path}: XML entities are not allowed in a parfile. Write their values out."
            ) from error
        root = self.document.documentElement
        if root.localName != "par":
            raise InputError(f"{self.path}: the outer tag is <{root.tagName}>, not <par>. Give a SEAPODYM parfile.")
        level = [root]
        for _ in range(limits.NESTING):
            level = [child for parent in level for child in _elements(parent)]
        limits.require_at_most(limits.NESTING + len(level), limits.NESTING, "tags within one another", self.path)
        self._top: dict[str, list[Any]] = {}
        for element in _elements(root):
            self._top.setdefault(element.localName, []).append(element)
        self.tags = list(self._top)
        self.warnings: list[str] = []

    def warn(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    def elements(self, place: str) -> list[Any]:
        top, *tags = place.partition("@")[0].split("/")
        found = self._top.get(top, [])
        for tag in tags:
            found = [child for parent in found for child in _elements(parent) if child.localName == tag]
        return found

    def fail(self, place: str, problem: str) -> NoReturn:
        raise InputError(f"{self.path}, {self.describe(place)}: {problem}")

    @staticmethod
    def describe(place: str) -> str:
        tags, _, attribute = place.partition("@")
        return "<" + "><".join(tags.split("/")) + (f' {attribute}="...">' if attribute else ">")

    def find(self, place: str) -> str | None:
        contents = (_content(element, place.partition("@")[2]) for element in self.elements(place))
        values = list(dict.fromkeys(value for value in contents if value is not None))
        if len(values) > 1:
            self.fail(place, f"this is given twice, as {values[0]!r} and {values[1]!r}. Keep one.")
        return values[0] if values else None

    def optional(self, place: str) -> str | None:
        """As ``find``, with a warning if the outer tag is there but does not hold this, as for another species."""
        found = self.find(place)
        top = re.split("[/@]", place)[0]
        if found is None and top in self.tags and len(re.findall("[/@]", place)) == 1:
            self.warn(f"<{top}> is there, but not as {self.describe(place)}, so it has no effect. Check its names.")
        return found

    def text(self, place: str) -> str:
        return self.find(place) or self.fail(place, "this is missing or empty. Add it.")

    def _convert(self, place: str, word: str) -> float:
        try:
            if abs(value := float(word)) < 1e100:
                return value
        except ValueError:
            pass
        self.fail(place, f"{word[:60]!r} is not a number. Write a plain one, such as 1234.5.")

    def number(self, place: str, default: float | None = None) -> float:
        return default if default is not None and not self.optional(place) else self._convert(place, self.text(place))

    def integer(self, place: str, least: int, most: int = 10**6, default: int | None = None) -> int:
        value = self.number(place, default)
        if value % 1 or not least <= value <= most:
            self.fail(place, f"this is {value:g}. It must be a whole number from {least} to {most}.")
        return int(value)

    def switch(self, place: str, default: bool = False) -> bool:
        word = self.optional(place)
        if word and word.lower() not in _SWITCHES:
            self.fail(place, f"this is {word!r}. Write 1 or true to turn it on, and 0 or false to turn it off.")
        return _SWITCHES[word.lower()] if word else default

    def words(self, place: str, count: int) -> list[str]:
        """The first ``count`` items of a list, which may be longer."""
        words = self.text(place).split() if count else []
        if len(words) < count:
            self.fail(place, f"this lists {len(words)} values, where {count} are needed. Add the others.")
        return words[:count]

    def numbers(self, place: str, count: int, default: float | None = None) -> NDArray[np.float64]:
        if default is not None and not self.optional(place):
            return np.full(count, default, dtype=float)
        return np.array([self._convert(place, word) for word in self.words(place, count)])

    def names(self, place: str, count: int) -> list[str]:
        names = self.words(place, count)
        if len(set(names)) < count:
            self.fail(place, f"{max(names, key=names.count)} is listed twice. Give each a name of its own.")
        return names

    def changed(self, changes: Mapping[str, str], without: Iterable[str] = ()) -> str:
        """The text of a copy with some attributes or texts changed, and some tags removed. Comments are kept."""
        copy = Parfile(self.path, self._text)
        for place, text in changes.items():
            if not copy.elements(place):
                raise OutputError(f"{self.path} has no {self.describe(place)} to hold {text}. Add it there.")
            for element in copy.elements(place):
                if "@" in place:
                    element.setAttribute(place.partition("@")[2], text)
                else:
                    element.childNodes[:] = [copy.document.createTextNode(text)]
        for element in [element for place in without for element in copy.elements(place)]:
            element.parentNode.removeChild(element)
        for element in copy.document.getElementsByTagName("*"):
            if element.firstChild and element.firstChild.nodeType != element.TEXT_NODE:  # the C++ reader needs a space
                element.insertBefore(copy.document.createTextNode(" "), element.firstChild)
        lines = ['<?xml version="1.0" encoding="utf-8"?>', *(node.toxml() for node in copy.document.childNodes), ""]
        return "\n".join(lines)

    @property
    def is_version2(self) -> bool:
        return "sp_nb_age_class_ad" in self.tags or "alpha_spawning" in self.tags

    @property
    def species(self) -> str:
        return self.words("sp_name", 1)[0]
