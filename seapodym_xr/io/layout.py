"""Lay out plain text for people to read."""

from collections.abc import Iterable, Sequence


def section(heading: str, lines: Iterable[str]) -> list[str]:
    """A heading over indented lines, or nothing if there are no lines."""
    indented = [f"  {line}" for line in lines]
    return [heading, *indented] if indented else []


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]
