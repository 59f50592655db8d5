"""Generated modules: speed against `lambdify`, error against exact arithmetic, import time."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray
from sympy import lambdify, symbols

import derive
from benchmarks.timing import Row, command, in_turn, show, versus

POINTS = 10**6


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        command("symmetric", "5,20,50,100", "--out", folder)
        yield "Work", "Ours", "Peer", "Ratio", "Target"
        for queues, target in ((5, 4), (20, 25)):
            yield _speed(run_path(f"{folder}/gated_n{queues}.py"), target)
        yield "N", "Largest relative error", "First import, beyond NumPy's"
        for queues in (5, 50, 100):
            paths = sorted(Path(folder).glob(f"*_n{queues}.py"))
            error = max(_error(run_path(str(path))) for path in paths)
            yield queues, f"{error:.1e}", show(max(map(_import_time, paths)))


def gamma_arguments(queues: int, loads: NDArray, count: int = 3) -> list[NDArray]:
    """lam, and `count` moments each of gamma services and switchovers of mixed size and spread."""
    random, moments = np.random.default_rng(1), []
    for _ in ("service", "switchover"):
        mean, scv = 10 ** random.uniform(-2, 2, len(loads)), random.uniform(0, 3, len(loads))
        moments += list(np.cumprod([mean * (1 + k * scv) for k in range(count)], axis=0))
    return [loads / queues / moments[0], *moments]


def _speed(module: dict[str, Any], target: int) -> Row:
    queues = module["N"]
    lam, b, *rest = arguments = gamma_arguments(queues, np.linspace(0, 0.95, POINTS))
    formula = derive.symmetric(queues, "gated").moment(2)
    peer = lambdify(symbols("lam rho b2 b3 r r2 r3"), formula, "numpy", cse=True)
    (theirs, expected), (ours, result) = in_turn(
        9,
        (partial(peer, lam, lam * b, *rest), 1),
        (partial(module["second_moment"], *arguments), 2),
    )
    np.testing.assert_allclose(result, expected, rtol=1e-8)
    return versus(f"E[W²] at 10⁶ points, N={queues}, against `lambdify`", ours, theirs, target)


def _error(module: dict[str, Any]) -> float:
    loads = np.concatenate([np.linspace(0, 0.99, 12), np.linspace(0.98, 0.99, 8)])
    arguments = gamma_arguments(module["N"], loads)
    # FLINT's fractions give what Python's give, in a small part of the time.
    fractions = [np.array([fmpq(*x.as_integer_ratio()) for x in column]) for column in arguments]
    errors = []
    for name, used in (
        ("mean", (0, 1, 2, 4, 5)),
        ("second_moment", range(7)),
        ("variance", range(7)),
    ):
        floats, exact = (
            module[name](*(given[k] for k in used)) for given in (arguments, fractions)
        )
        errors += [
            abs(float(fmpq(*x.as_integer_ratio()) / y - 1))
            for x, y in zip(floats, exact, strict=True)
        ]
    return float(max(errors))


def _import_time(path: Path) -> float:
    clock = "time.perf_counter()"
    script = f"import numpy, time; t = {clock}; import {path.stem}; print({clock} - t)"
    return float(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=path.parent))
