"""Clocks that the benchmarks share."""

import os
import subprocess
import sys
from collections.abc import Callable
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

Row = tuple[Any, ...]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest of some runs, and the result."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        result = work()
        times.append(perf_counter() - start)
    return min(times), result


def in_turn(rounds: int, *works: tuple[Callable[[], Any], int]) -> list[tuple[float, Any]]:
    """As `timed` for each work and its repeats, in rounds, so that all meet the same machine."""
    runs = [[timed(*work) for work in works] for _ in range(rounds)]
    return [min(column, key=lambda run: run[0]) for column in zip(*runs, strict=True)]


# A child starts with its parent's peak of memory, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def command(*arguments: object, **variables: str) -> tuple[float, float]:
    """Seconds for a whole command in an empty folder, and megabytes of its largest process."""
    line = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "derive", *map(str, arguments)]
    with TemporaryDirectory() as folder:
        environment = os.environ | {"XDG_CACHE_HOME": folder} | variables
        seconds, megabytes = subprocess.check_output(line, cwd=folder, env=environment).split()
    return float(seconds), float(megabytes)


def show(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def versus(work: str, ours: float, peer: float, target: float | None = None) -> Row:
    """A row: the work, our time, the peer's, the ratio and its target, if it has one."""
    ratio = float(f"{peer / ours:.3g}")
    aim = "" if target is None else f"{target:g}" + ("" if ratio >= target else " (missed)")
    return work, show(ours), show(peer), f"{ratio:g}", aim
