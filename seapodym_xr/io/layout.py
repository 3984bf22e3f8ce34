"""Lay out plain text and small tables for people to read."""

from collections.abc import Iterable, Sequence
from html import escape


def section(heading: str, lines: Iterable[str]) -> list[str]:
    """A heading over indented lines, or nothing if there are no lines."""
    indented = [f"  {line}" for line in lines]
    return [heading, *indented] if indented else []


def columns(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def html_summary(heading: str, lines: Iterable[str], rows: Sequence[Sequence[str]]) -> str:
    """For a notebook. The first row is the table's head. Every text stays text."""
    items = "".join(f"<li>{escape(line)}</li>" for line in lines)
    cells = (
        "".join(f"<{'td' if i else 'th'}>{escape(cell)}</{'td' if i else 'th'}>" for cell in row)
        for i, row in enumerate(rows)
    )
    table = "".join(f"<tr>{row}</tr>" for row in cells) * (len(rows) > 1)
    return f'<div class="tex2jax_ignore"><b>{escape(heading)}</b><ul>{items}</ul><table>{table}</table></div>'
