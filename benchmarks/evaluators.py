"""Generated modules: speed against `lambdify`, error against exact arithmetic, import time."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from runpy import run_path
from tempfile import TemporaryDirectory

import numpy as np
from flint import fmpq
from numpy.typing import NDArray
from sympy import lambdify, symbols

import derive
from benchmarks.timing import Row, in_turn, show, versus
from derive.symbolic.symmetric.request import DISCIPLINES

POINTS = 10**6


def rows() -> Iterator[Row]:
    with TemporaryDirectory() as folder:
        yield "Work", "Ours", "Peer", "Ratio", "Target"
        for queues, target in ((5, 4), (20, 25)):
            yield _speed(derive.symmetric(queues, "gated"), folder, target)
        yield "N", "Largest relative error", "First import, beyond NumPy's"
        for queues in (5, 50, 100):
            forms = [derive.symmetric(queues, discipline) for discipline in DISCIPLINES]
            paths = [form.write(folder)[0] for form in forms]
            error = max(map(_error, forms, paths))
            yield queues, f"{error:.1e}", show(max(map(_import_time, paths)))


def exact_moments(form: derive.ClosedForm, order: int, arguments: list[NDArray]) -> list[fmpq]:
    """E[W^order] in exact arithmetic, at each point of `gamma_arguments`."""
    moments = []
    for point in zip(*arguments, strict=True):
        lam, *times = (fmpq(*x.as_integer_ratio()) for x in point)
        service, switchover = times[: len(times) // 2], times[len(times) // 2 :]
        moments.append(form._formulas.evaluate(order, [lam * b for b in service], switchover))
    return moments


def largest_error(floats: NDArray, exact: list[fmpq]) -> float:
    return float(np.max(np.abs(floats / np.array(list(map(float, exact))) - 1)))


def gamma_arguments(queues: int, loads: NDArray, count: int = 3) -> list[NDArray]:
    """lam, and `count` moments each of gamma services and switchovers of mixed size and spread."""
    random, moments = np.random.default_rng(1), []
    for _ in ("service", "switchover"):
        mean, scv = 10 ** random.uniform(-2, 2, len(loads)), random.uniform(0, 3, len(loads))
        moments += list(np.cumprod([mean * (1 + k * scv) for k in range(count)], axis=0))
    return [loads / queues / moments[0], *moments]


def _speed(form: derive.ClosedForm, folder: str, target: int) -> Row:
    queues, module = form.queues, run_path(str(form.write(folder)[0]))
    lam, b, *rest = arguments = gamma_arguments(queues, np.linspace(0, 0.95, POINTS))
    peer = lambdify(symbols("lam rho b2 b3 r r2 r3"), form.moment(2), "numpy", cse=True)
    (theirs, expected), (ours, result) = in_turn(
        9,
        (partial(peer, lam, lam * b, *rest), 1),
        (partial(module["second_moment"], *arguments), 2),
    )
    np.testing.assert_allclose(result, expected, rtol=1e-8)
    return versus(f"E[W²] at 10⁶ points, N={queues}, against `lambdify`", ours, theirs, target)


def _error(form: derive.ClosedForm, path: Path) -> float:
    module = run_path(str(path))
    loads = np.concatenate([np.linspace(0, 0.99, 12), np.linspace(0.98, 0.99, 8)])
    lam, b, b2, _, r, r2, _ = arguments = gamma_arguments(form.queues, loads)
    means, seconds = (exact_moments(form, order, arguments) for order in (1, 2))
    variances = [second - mean**2 for mean, second in zip(means, seconds, strict=True)]
    return max(
        largest_error(module["mean"](lam, b, b2, r, r2), means),
        largest_error(module["second_moment"](*arguments), seconds),
        largest_error(module["variance"](*arguments), variances),
    )


def _import_time(path: Path) -> float:
    clock = "time.perf_counter()"
    script = f"import numpy, time; t = {clock}; import {path.stem}; print({clock} - t)"
    return float(subprocess.check_output([sys.executable, "-B", "-c", script], cwd=path.parent))
