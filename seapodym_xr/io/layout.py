"""Lay out plain text and small tables for people to read."""

from collections.abc import Iterable, Sequence
from html import escape


def section(heading: str, lines: Iterable[str]) -> list[str]:
    """A heading over indented lines, or nothing if there are no lines."""
    indented = [f"  {line}" for line in lines]
    return [heading, *indented] if indented else []


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """A line for each row, with its cells lined up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _html_row(cells: Sequence[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"


def html_summary(heading: str, lines: Iterable[str], rows: Sequence[Sequence[str]]) -> str:
    """For a notebook. The first row is the table's head. Every text stays text."""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    table = ""
    if len(rows) > 1:
        table = _html_row(rows[0], "th") + "".join(_html_row(row, "td") for row in rows[1:])
    return f'<div class="tex2jax_ignore"><b>{escape(heading)}</b><ul>{items}</ul><table>{table}</table></div>'
