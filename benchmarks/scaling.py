"""How `solve` grows with the number of queues, and how soon a small model is answered."""

import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from math import log
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import derive
from benchmarks.models import unequal
from benchmarks.timing import Row, command, show, timed

EXAMPLE = Path(__file__).parents[1] / "examples/machine.toml"


def rows() -> Iterator[Row]:
    yield "One queue's moments, tail and percentile", "Smaller", "Larger", "Ratio", "Target"
    for sizes in ((100, 1000), (1000, 10000)):
        asked = {"queues": "1", "tail": [sizes[0]], "percentiles": [99], "measures": "wait"}
        works = [
            partial(
                derive.solve, derive.system(queue=unequal(n, switchover=sizes[0] / n / 4)), **asked
            )
            for n in sizes
        ]
        for what, values, text in (
            ("time", [timed(work, 3)[0] for work in works], show),
            ("memory", list(map(_megabytes, works)), "{:.3g} MB".format),
        ):
            ratio = values[1] / values[0]
            target = "at most 12" + " (missed)" * (ratio > 12)
            yield f"{what}, N={sizes[0]} and {sizes[1]}", *map(text, values), f"{ratio:.3g}", target

    yield "All mean waits", "Sizes", "Times", "Last exponent"
    for name, make, sizes in (
        ("dense customer routes", _routed, (10, 30, 100, 300)),
        ("polling table", _table, (10, 30, 100, 300)),
        ("dense random order", _random, (10, 20, 40, 80)),
    ):
        times = [timed(partial(derive.solve, make(n), 1), 3)[0] for n in sizes]
        exponent = log(times[-1] / times[-2]) / log(sizes[-1] / sizes[-2])
        yield name, ", ".join(map(str, sizes)), ", ".join(map(show, times)), f"{exponent:.1f}"

    yield "Whole command, examples/machine.toml", "First run", "Second run"
    for arguments in (["solve"], ["solve", "--percentiles", 99], ["simulate"]):
        with TemporaryDirectory() as cache:
            runs = [command(*arguments, EXAMPLE, NUMBA_CACHE_DIR=cache)[0] for _ in range(2)]
        yield f"`{' '.join(map(str, arguments))}`", *map(show, runs)


def _megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def _routed(count: int) -> derive.System:
    route = {str(j + 1): 0.5 / count for j in range(count)}
    return derive.system(queue=unequal(count, load=0.35, route=route))


def _table(entries: int) -> derive.System:
    table = [name for j in range(entries // 2) for name in ("1", str(j + 2))]
    return derive.system(queue=unequal(entries // 2 + 1), server={"table": table})


def _random(count: int) -> derive.System:
    return derive.system(
        queue=unequal(count), server={"transitions": [[1 / count] * count] * count}
    )
