"""The driver of a derivation for one N: the period before a poll, the waits, the check."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from derive.algebra import series
from derive.algebra.lifting import solve_exactly
from derive.algebra.polynomial import Polynomial
from derive.algebra.rational import RationalFunction
from derive.algebra.recurrence import Recurrence
from derive.algebra.series import Series
from derive.model.rules import Discipline
from derive.symbolic.symmetric import fcfs_wait, product_check, shape, station_times, sums
from derive.symbolic.symmetric.cumulant import StationTime
from derive.symbolic.symmetric.one_n import Formulas
from derive.symbolic.symmetric.request import EveryNRequest, OneNRequest
from derive.symbolic.symmetric.station_times import Source
from derive.symbolic.symmetric.variables import RHO, switchover_series, work_series
from derive.workers import Inline, Progress, Workers, working

WORTH_SAVING, WORTH_THREADS, WORTH_PROCESSES = 0.15, 0.3, 15
"""From so many seconds of work modulo primes, checkpoints, threads and processes each pay."""

Solver = Callable[[Recurrence], list[RationalFunction]]


@contextmanager
def local_workers(request: OneNRequest | EveryNRequest, count: int | None) -> Iterator[Workers]:
    """Start `count` workers on this machine, or by default as many as make the request quickest.

    The compiled loops release the interpreter, so threads serve, and they start at once. Processes
    must each load Numba, but they share the rest of the work too, and Ctrl-C stops them mid-task.
    """
    if count is None and request.cost.on_primes < WORTH_THREADS:
        count = 1
    if count == 1 or request.cost.on_primes > WORTH_PROCESSES:
        with working(None, count) as workers:
            yield workers
        return
    with working(Inline(), count) as asked:  # validates the count, or counts the cores
        threads = ThreadPoolExecutor(asked.count)
        try:
            yield Workers(threads, asked.count) if asked.count > 1 else asked
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


def solve(
    request: OneNRequest,
    workers: Workers,
    checkpoints: Path | None = None,
    progress: Progress | None = None,
) -> Formulas:
    """The formulas that were asked for. They have passed an independent check."""
    queues, discipline, moments = request.queues, request.discipline, request.moments
    order = moments + 1
    witness = workers.executor.submit(
        product_check.witness, queues, discipline, moments, request.cost.degree
    )
    if request.route == "factorial":
        from derive.symbolic.symmetric import factorial  # the only route that needs SymPy

        waits = _waits(queues, discipline, factorial.period_moments(queues, discipline, order))
    else:
        solver = partial(
            solve_exactly,
            degree=request.cost.degree,
            workers=workers,
            checkpoints=checkpoints if request.cost.on_primes > WORTH_SAVING else None,
            progress=progress,
        )
        waits = _cumulant_route(queues, discipline, order, solver)
    formulas = Formulas(queues, discipline, tuple(waits))
    product_check.confirm(formulas, witness.result())
    return formulas


def open_sums(station: StationTime, order: int, solver: Solver) -> dict[str, RationalFunction]:
    """The sums A, F and Q of `sums.py` as functions of ρ, as far as this order needs them."""
    carriers = {"A": Source(3, ()), "F": Source(4, ()), "Q": Source(2, (3,))}
    wanted = {name: source for name, source in carriers.items() if source.order <= order}
    solved = _solved_shares(station, list(wanted.values()), solver)
    values = {name: solved[source] for name, source in wanted.items()}
    if "Q" in values:
        values["Q"] *= (1 + station.x) / 4  # see `sums.shares`
    return values


def station_time(queues: int, discipline: Discipline, order: int) -> StationTime:
    switchover = series.log(switchover_series(order))
    return StationTime.of(queues, discipline, work_series(order), switchover)


def _cumulant_route(
    queues: int, discipline: Discipline, order: int, solver: Solver
) -> list[Polynomial]:
    station = station_time(queues, discipline, order)
    if order > sums.HIGHEST_ORDER:
        shares = _solved_shares(station, station_times.sources(order), solver)
        return _waits(queues, discipline, station.period_moments(shares))

    # The open sums are long, so they stay letters until the formulas have their final shape.
    letters = sums.reduced(station.window, station.x, *map(Polynomial.variable, sums.OPEN))
    period = station.period_moments(sums.shares(station.window, station.x, letters))
    values = open_sums(station, order, solver)
    return [shape.ordered(w.substituted(values)) for w in _waits(queues, discipline, period)]


def _solved_shares(
    station: StationTime, wanted: list[Source], solver: Solver
) -> Mapping[Source, RationalFunction]:
    if not wanted:
        return {}
    in_x = solver(station_times.recurrence_for(station.window, wanted))
    return {source: share.compose(station.x) for source, share in zip(wanted, in_x, strict=True)}


def _waits(queues: int, discipline: Discipline, period: Series) -> list[Polynomial]:
    order = len(period) - 1
    per_cycle = Polynomial.variable("r", -1) * ((1 - queues * RHO) / queues)
    scaled = fcfs_wait.times_mean_cycle(discipline, work_series(order), period)
    return [shape.group(moment * per_cycle, queues, order) for moment in scaled]
