"""A table of results, which can be shown as text, HTML, JSON or LaTeX."""

from dataclasses import dataclass, field
from typing import Any

Row = dict[str, Any]
"""Cells by column. A cell is text, a number, a truth value, None or a SymPy expression."""

_JOINERS = "\xa0\u200c\u200d"
"""Not printable by Python's rule, but part of ordinary words."""


@dataclass(frozen=True)
class Table:
    """Rows share their keys. `method` says whether they are exact, approximate or simulated."""

    title: str
    method: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        """The keys that are printed. Those that start with "exact_" are long, and for JSON only."""
        if not self.rows:
            return []
        return [key for key in self.rows[0] if not key.startswith("exact_")]


def cell_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "-" if value is None else str(value)


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it stays on its line, as text."""
    if text.isprintable():
        return str(text)
    return "".join(c if c.isprintable() or c in _JOINERS else repr(c)[1:-1] for c in text)
