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


def command(*arguments: object, **variables: str) -> tuple[float, float]:
    """Seconds for a whole command in an empty folder, and megabytes of its largest process."""
    with TemporaryDirectory() as folder:
        start = perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "derive", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"XDG_CACHE_HOME": folder} | variables,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, f"{arguments} failed"
        return perf_counter() - start, usage.ru_maxrss / 1024


def show(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def versus(work: str, ours: float, peer: float, target: float) -> Row:
    """A row: the work, our time, the peer's, the ratio and its target."""
    ratio = float(f"{peer / ours:.3g}")
    missed = "" if ratio >= target else " (missed)"
    return work, show(ours), show(peer), f"{ratio:g}", f"{target:g}{missed}"
