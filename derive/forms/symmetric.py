"""`derive.symmetric`, and the closed forms that it gives.

SymPy is slow to import and one N does without it, so each method imports what it needs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from derive.emit.symmetric import latex, measures, python
from derive.emit.symmetric.names import paths
from derive.errors import WorkersLost
from derive.files import publish, require_ours
from derive.symbolic.symmetric.derivation import local_workers, solve
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.request import ANY, EveryNRequest, OneNRequest, request_for
from derive.workers import Progress, Workers, working

if TYPE_CHECKING:
    from sympy import Expr

    from derive.symbolic.symmetric.every_n.formula import EveryN


def symmetric(
    n: int | str,
    discipline: str,
    moments: int = 2,
    method: str = "auto",
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    checkpoints: str | PathLike[str] | None = None,
    limit: bool = True,
) -> ClosedForm:
    """Derive E[W], …, E[W^moments] for identical queues.

    Arrivals are Poisson and service is first come, first served. The result is exact, and has
    passed an independent check. For n up to 4 it is that of Kudoh, Takagi and Hashida 1996,
    eq. 16 and 26.

    Args:
        n: the number of queues, or "any" for one formula for every N, with up to three moments.
        discipline: "gated" or "exhaustive".
        moments: how many to derive.
        method: "factorial" and "cumulant" give the same result, and "auto" takes the quicker.
        executor: a `concurrent.futures.Executor` to run on, in place of the local cores.
        workers: how many tasks run at once.
        checkpoints: a folder from which a long derivation resumes after an interruption.
        limit: whether a size that would take more than about ten minutes raises InputError.

    >>> point = dict(lam="1/10", rho="1/10", b2=2, b3=6, r="1/2", r2="3/8", r3="3/8")
    >>> symmetric(5, "exhaustive").moment(2).subs(point)
    347731571/16188718
    >>> sorted(map(str, symmetric("any", "gated").moment(2).free_symbols))
    ['A', 'N', 'b2', 'b3', 'lam', 'r', 'r2', 'r3', 'rho']
    """
    request = request_for(n, discipline, moments, method, limit)
    place = working(executor, workers) if executor else local_workers(request, workers)
    with resumable(checkpoints), place as team:
        return closed_form(derived(request, team, Path(checkpoints) if checkpoints else None))


@contextmanager
def resumable(checkpoints: object) -> Iterator[None]:
    """If workers are lost and there are checkpoints, the message says that the work is not."""
    try:
        yield
    except WorkersLost as error:
        if not checkpoints:
            raise
        raise WorkersLost(f"{error}; the same request resumes from its checkpoints") from error


def derived(
    request: OneNRequest | EveryNRequest,
    workers: Workers,
    checkpoints: Path | None = None,
    progress: Progress | None = None,
) -> Formulas | EveryN:
    """The formulas that were asked for, after their check."""
    if isinstance(request, OneNRequest):
        return solve(request, workers, checkpoints, progress)

    from derive.symbolic.symmetric.every_n import agreement, formula

    formulas = formula.every_n(request.discipline, request.moments)
    agreement.confirm(formulas, workers, progress)
    return formulas


def closed_form(formulas: Formulas | EveryN) -> ClosedForm:
    return OneNForm(formulas) if isinstance(formulas, Formulas) else EveryNForm(formulas)


def sheet(results: Iterable[tuple[Formulas | EveryN, Progress]], command: str) -> str:
    """A LaTeX document for some values of N, or for every N. Each result has its own progress."""
    for_one_n, for_every_n = [], []
    for formulas, progress in results:
        if isinstance(formulas, Formulas):
            for_one_n.append(measures.prepare(formulas, progress))
        else:
            for_every_n.append(formulas)
    if for_one_n:
        return latex.sheet(for_one_n, command)

    from derive.emit.every_n import latex as every_n_latex

    return every_n_latex.sheet(for_every_n, command)


class ClosedForm(ABC):
    """The exact moments of the waiting time in a symmetric polling system.

    `derive.symmetric` makes one. Its SymPy expressions are in plain symbols: `lam` (the arrival
    rate at one queue), `rho` (that queue's load, lam·b), `b2`, `b3`, … (raw moments of a service)
    and `r`, `r2`, … (those of one switchover). The form for every N also has `N` and the sum `A`,
    and for the third moment `F` and `Q`; its `latex()` defines them.

    >>> symmetric(3, "gated").moment(1).subs({"rho": 0, "lam": 0}).expand()
    r + r2/(2*r)
    """

    method = "exact"
    _formulas: Formulas | EveryN

    @property
    @abstractmethod
    def queues(self) -> int | str:
        """N, or "any"."""

    @property
    def discipline(self) -> str:
        return str(self._formulas.discipline)

    @property
    def moments(self) -> int:
        """The highest moment that was derived."""
        return self._formulas.moments

    @abstractmethod
    def moment(self, order: int) -> Expr:
        """E[W^order] as a SymPy expression."""

    @abstractmethod
    def variance(self) -> Expr:
        """Var[W] as a SymPy expression."""

    @abstractmethod
    def latex(self) -> str:
        """The LaTeX fragment that `write` writes. It needs amsmath."""

    def write(
        self, folder: str | PathLike[str] = "generated", *, progress: Progress | None = None
    ) -> list[Path]:
        """Write the Python module and the LaTeX as `derive symmetric` does, and give their paths.

        A file that polling-derive did not generate is never replaced: that raises InputError.
        `progress` is called with the share of the work that is done.
        """
        targets = paths(Path(folder), self.queues, self.discipline, self.moments)
        require_ours(*targets)
        publish(dict(zip(targets, self._texts(progress), strict=True)))
        return targets

    @abstractmethod
    def _texts(self, progress: Progress | None) -> tuple[str, str]:
        """The module and the fragment."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ClosedForm) and self._formulas == other._formulas

    def __hash__(self) -> int:
        return hash(self._formulas)

    def __repr__(self) -> str:
        return f"<exact ClosedForm: {self.discipline}, N={self.queues}, up to E[W^{self.moments}]>"


class OneNForm(ClosedForm):
    """The moments for one N, with rational functions of ρ as coefficients."""

    _formulas: Formulas

    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas

    @property
    def queues(self) -> int:
        return self._formulas.queues

    def moment(self, order: int) -> Expr:
        from derive.symbolic.symmetric.expressions import expression

        return expression(self._formulas.moment(order), self.queues)

    def variance(self) -> Expr:
        from derive.symbolic.symmetric.expressions import expression

        return expression(self._formulas.central(2), self.queues)

    def latex(self) -> str:
        return latex.fragment(measures.prepare(self._formulas))

    def _texts(self, progress: Progress | None) -> tuple[str, str]:
        prepared = measures.prepare(self._formulas, progress)
        return python.module(prepared, self._formulas), latex.fragment(prepared)

    def _repr_latex_(self) -> str:
        from derive.symbolic.symmetric.expressions import display

        return display(self._formulas)


class EveryNForm(ClosedForm):
    """The moments with N as a symbol."""

    _formulas: EveryN

    def __init__(self, formulas: EveryN) -> None:
        self._formulas = formulas

    @property
    def queues(self) -> str:
        return ANY

    def moment(self, order: int) -> Expr:
        from derive.symbolic.symmetric.every_n.letters import expression

        return expression(self._formulas.moment(order))

    def variance(self) -> Expr:
        from derive.symbolic.symmetric.every_n.letters import expression

        return expression(self._formulas.moment(2) - self._formulas.moment(1) ** 2)

    def latex(self) -> str:
        from derive.emit.every_n.latex import fragment

        return fragment(self._formulas)

    def _texts(self, progress: Progress | None) -> tuple[str, str]:
        from derive.emit.every_n.python import module

        return module(self._formulas), self.latex()

    def _repr_latex_(self) -> str:
        from derive.emit.every_n.latex import display

        return display(self._formulas)

    def __reduce__(self) -> tuple[object, ...]:
        """SymPy's rings do not pickle, and the formulas are quick to derive again."""
        return symmetric, (ANY, self.discipline, self.moments)
