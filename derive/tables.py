"""A table of results, which the command line shows as text, JSON or LaTeX."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Table:
    """Rows share their keys. A cell is text, a number, a truth value, None or a SymPy expression.

    `method` says whether the cells are exact, approximate or simulated.
    """

    title: str
    method: str
    rows: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        """The keys that are printed. Those that start with "exact_" are long, and for JSON only."""
        return [key for row in self.rows[:1] for key in row if not key.startswith("exact_")]


def cell_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.10g}"
    return "-" if value is None else str(value)


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that it stays on its line, as text."""
    return "".join(c if c.isprintable() or c in "\xa0\u200c\u200d" else repr(c)[1:-1] for c in text)
