"""Tables as a LaTeX document."""

from collections.abc import Iterable

from sympy import Add, Expr

from derive.emit.equations import math
from derive.emit.render import render
from derive.tables import Table, cell_text

_ESCAPES = {c: "\\" + c for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
}


def document(tables: Iterable[Table], command: str) -> str:
    return render(
        "tables.tex.jinja", command, tables=tables, text=escape, cell=_cell, wide=_is_math
    )


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(c, c) for c in text).replace("$<$=", r"$\le$")


def _is_math(value: object) -> bool:
    return isinstance(value, Expr)


def _cell(value: object) -> str:
    if not _is_math(value):
        return escape(cell_text(value))
    terms = " + ".join(map(math, Add(value).as_ordered_terms())).replace("+ -", "-")
    return rf"\raggedright\rule[-2.5ex]{{0pt}}{{6.5ex}}$\displaystyle {terms}$"
