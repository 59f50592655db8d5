"""`derive.formula`, and the formulas of a model that it gives."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from sympy import Expr, Lt, Symbol

from derive.emit.general import latex, python
from derive.errors import InputError
from derive.files import publish
from derive.model.amounts import whole
from derive.model.system import System
from derive.model.values import place, shown
from derive.symbolic.general.driver import derivation
from derive.symbolic.general.result import Result, written_out


def formula(system: System, moments: int | None = None, *, limit: bool = True) -> ModelForm:
    """Exact formulas for E[W], …, E[W^moments] at every queue of a model with names.

    Numbers stay exact rationals. Before the result is returned, it is compared with `derive.solve`
    at random points.

    Args:
        system: the model, from `derive.load` or `derive.system`.
        moments: how many to derive. By default two, or one where the second has no formula or
            would take long; the notes then say why.
        limit: whether a model that would take more than about ten minutes raises InputError.

    >>> import derive
    >>> single = derive.system(queue=[{"arrival_rate": "lam", "service": "exponential(mean=b)"}])
    >>> formula(single).moment(1, "1").factor()
    -b**2*lam/(b*lam - 1)
    """
    return ModelForm(derivation(system, moments, limit))


class ModelForm:
    """The exact moments of the wait at each queue of a model. `derive.formula` makes one.

    Its SymPy expressions are in plain symbols that have the model's names, and in `integrals`.
    """

    method = "exact"

    def __init__(self, result: Result) -> None:
        self._result = result

    @property
    def queues(self) -> list[str]:
        return [queue.name for queue in self._result.system.queues]

    @property
    def moments(self) -> int:
        """The highest moment that was derived."""
        return self._result.moments

    @property
    def symbols(self) -> dict[str, Symbol]:
        return {symbol.name: symbol for symbol in self._result.names}

    @property
    def integrals(self) -> dict[Symbol, str]:
        """The means over job sizes that have no closed form, each with its definition."""
        return self._result.definitions

    @property
    def load(self) -> Expr:
        """The share of the time that the server spends serving."""
        return written_out(self._result.load, self._result.parts)

    @property
    def stability(self) -> Lt:
        """The condition under which the formulas hold."""
        return Lt(self.load, 1)

    @property
    def notes(self) -> list[str]:
        return list(self._result.notes)

    def moment(self, order: int, queue: str) -> Expr:
        """E[W^order] at the queue with this name. With routes, W is the wait of one visit."""
        formulas = self._result.waits[self._result.system.index(queue)]
        with place("order"):
            if (order := whole(order, 1, 10**6)) > len(formulas):
                raise InputError(
                    " ".join([f"only moments up to {len(formulas)} were derived.", *self.notes])
                )
        return written_out(formulas[order - 1], self._result.parts)

    def variance(self, queue: str) -> Expr:
        return self.moment(2, queue) - self.moment(1, queue) ** 2

    def latex(self, name: str = "model") -> str:
        """The LaTeX fragment that `write` writes. It needs amsmath."""
        return latex.fragment(self._result, f"{name}.py")

    def write(self, folder: str | PathLike[str] = "generated", name: str = "model") -> list[Path]:
        """Write NAME.py and latex/NAME.tex as `derive formula` does, and give their paths.

        A file that polling-derive did not generate is never replaced: that raises InputError.
        """
        if not isinstance(name, str) or not name or Path(name).name != name or "\0" in name:
            raise InputError(f"name: expected a file name without a folder, not {shown(name)}")
        return write(self._result, Path(folder), name, name)

    def __repr__(self) -> str:
        return f"<exact ModelForm: {len(self.queues)} queues, up to E[W^{self.moments}]>"


def paths(folder: Path, name: str) -> list[Path]:
    """Of the module and the fragment."""
    return [folder / f"{name}.py", folder / "latex" / f"{name}.tex"]


def write(result: Result, folder: Path, name: str, source: str) -> list[Path]:
    """`source` is what the module gives as its MODEL."""
    module, fragment = targets = paths(folder, name)
    publish({module: python.module(result, source), fragment: latex.fragment(result, module.name)})
    return targets
