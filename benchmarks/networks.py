"""Higher moments past the papers: a server in random order, and formulas with routes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import derive
from benchmarks.models import unequal
from benchmarks.timing import Row, show, timed
from benchmarks.yardstick import within


def rows() -> Iterator[Row]:
    derive.solve(in_random_order(2, "gated"), method="exact")  # loads SciPy
    yield "Work", "Ours", "In L", "Target"
    for discipline in ("gated", "exhaustive"):
        work = f"two moments at all of 20 {discipline} queues in random order"
        yield within(work, _seconds(20, discipline, 2), 5)

    yield "Queues in random order", "Moments", "Gated", "Exhaustive"
    for count, moments in ((5, 2), (10, 2), (30, 2), (40, 2), (20, 3), (10, 5), (3, 12)):
        times = (_seconds(count, discipline, moments) for discipline in ("gated", "exhaustive"))
        yield count, moments, *map(show, times)

    yield "E[W²] of two routed queues, every parameter a name", "Time", "Target"
    for first, second in (("gated", "gated"), ("gated", "exhaustive")):
        seconds, _ = timed(partial(derive.formula, fully_routed(first, second), 2))
        target = "60 s" if seconds < 60 else "60 s (missed)"
        yield f"{first} and {second}, all four routes", show(seconds), target


def in_random_order(count: int, discipline: str) -> derive.System:
    """Every move has some chance."""
    weights = np.random.default_rng(1).uniform(0.1, 1, (count, count))
    server = {"transitions": (weights / weights.sum(axis=1, keepdims=True)).tolist()}
    return derive.system(queue=unequal(count, discipline=discipline), server=server)


def fully_routed(*disciplines: str) -> derive.System:
    queues = [
        {
            "arrival_rate": f"lam{i}",
            "service": f"moments(b{i}, b{i}_2, b{i}_3)",
            "switchover": f"moments(r{i}, r{i}_2, r{i}_3)",
            "route": {j: f"p{i}{j}" for j in "12"},
            "discipline": discipline,
        }
        for i, discipline in enumerate(disciplines, start=1)
    ]
    return derive.system(queue=queues)


def _seconds(count: int, discipline: str, moments: int) -> float:
    return timed(
        partial(derive.solve, in_random_order(count, discipline), moments, method="exact")
    )[0]
