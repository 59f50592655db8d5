"""How wide a piece of LaTeX prints, so that a formula can be broken into lines."""

import re
from collections.abc import Iterable

LINE = 62
"""How many digits fit on a displayed line, beside its left-hand side."""

WIDTH_SLACK = 10
"""The estimated widths of several terms add up to at least this much too much."""


def width(text: str) -> float:
    """In digits, and never much too small."""
    text = re.sub(r"\\[a-zA-Z]+", "x", text)
    return len(re.sub(r"[ {}^_]", "", text)) + 1.5 * len(re.findall(r"[-+=]", text))


def power(base: str, exponent: int) -> str:
    return base if exponent == 1 else f"{base}^{{{exponent}}}"


def filled(terms: Iterable[tuple[str, float]], room: float = LINE + WIDTH_SLACK) -> list[str]:
    """Terms, each with its width, on as few lines as hold them in their order."""
    lines: list[str] = []
    used = 0.0
    for text, size in terms:
        if lines and used + size <= room:
            lines[-1] += " " + text
            used += size
        else:
            lines.append(text)
            used = size
    return lines
