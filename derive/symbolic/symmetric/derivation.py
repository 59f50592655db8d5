"""The driver of a symmetric derivation: equations, solve, check, closed form."""

from concurrent.futures import Executor
from functools import partial
from os import PathLike
from pathlib import Path

from derive.algebra.lifting import Progress, solve_exactly
from derive.algebra.series import Series
from derive.symbolic.symmetric import check, cumulant, shape
from derive.symbolic.symmetric.closed_form import ClosedForm
from derive.symbolic.symmetric.formulas import Formulas
from derive.symbolic.symmetric.request import Request
from derive.symbolic.symmetric.waiting import wait_moments
from derive.workers import Workers, working

WORTH_A_POOL = 1.5
"""Seconds. Less work than this is done before other processes could start."""


def symmetric(
    n: int,
    discipline: str,
    moments: int = 2,
    method: str = "auto",
    *,
    executor: Executor | None = None,
    workers: int | None = None,
    checkpoints: str | PathLike[str] | None = None,
    limit: bool = True,
) -> ClosedForm:
    """Derive E[W], …, E[W^moments] for `n` identical queues, "gated" or "exhaustive".

    Arrivals are Poisson and service is first come, first served. The result is exact, and has
    passed an independent check. Both values of `method`, "factorial" and "cumulant", give the same
    result; "auto" takes the quicker. For n up to 4 it is that of Kudoh, Takagi and Hashida 1996,
    eq. 16 and 26.

    A long derivation runs on the local cores, or on `executor`; `workers` is how many tasks run
    at once. With a `checkpoints` folder it resumes after an interruption. A size that would take
    more than about ten minutes raises InputError, unless `limit` is false.

    >>> form = symmetric(5, "exhaustive")
    >>> point = dict(lam="1/10", rho="1/10", b2=2, b3=6, r="1/2", r2="3/8", r3="3/8")
    >>> form.moment(2).subs(point)
    347731571/16188718
    """
    request = Request.of(n, discipline, moments, method, limit)
    with working(executor, cores(request, workers, executor is None)) as team:
        return ClosedForm(solve(request, team, Path(checkpoints) if checkpoints else None))


def cores(request: Request, wanted: int | None, local: bool = True) -> int | None:
    """How many workers to use: as many as wanted, but by default one for short local work."""
    is_short = request.route == "factorial" or request.seconds < WORTH_A_POOL
    return 1 if wanted is None and local and is_short else wanted


def solve(
    request: Request,
    workers: Workers,
    checkpoints: Path | None = None,
    progress: Progress | None = None,
) -> Formulas:
    queues, discipline, moments = request.queues, request.discipline, request.moments
    witness = workers.executor.submit(check.witness, queues, discipline, moments, request.degree)
    period = _period_moments(request, workers, checkpoints, progress)
    waits = wait_moments(queues, discipline, period)
    formulas = Formulas(
        queues, discipline, tuple(shape.group(w, queues, moments + 1) for w in waits)
    )
    check.confirm(formulas, witness.result())
    return formulas


def _period_moments(
    request: Request, workers: Workers, checkpoints: Path | None, progress: Progress | None
) -> Series:
    system = request.queues, request.discipline, request.moments + 1
    if request.route == "factorial":
        from derive.symbolic.symmetric import factorial  # the only route that needs SymPy

        return factorial.period_moments(*system)
    solver = partial(
        solve_exactly,
        degree=request.degree,
        workers=workers,
        checkpoints=checkpoints if request.seconds > WORTH_A_POOL / 10 else None,
        progress=progress,
    )
    return cumulant.period_moments(*system, solver)
