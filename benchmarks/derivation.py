"""Deriving, against plain SymPy."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import derive
from benchmarks import plain_sympy
from benchmarks.timing import Row, command, show, timed, versus

POINT = {"lam": 1, "rho": "1/11", "b2": 3, "b3": 17, "r": 5, "r2": 29, "r3": 233}


def rows() -> Iterator[Row]:
    baseline = {}
    for queues in (4, 6):
        baseline[queues], formula = timed(partial(plain_sympy.second_moment, queues))
        assert formula.subs(POINT) == derive.symmetric(queues, "gated").moment(2).subs(POINT)
    yield "Work", "Ours", "Peer", "Ratio", "Target"
    ours, _ = timed(lambda: derive.symmetric(6, "gated"), 5)
    yield versus("gated N=6, in process, against SymPy's N=6", ours, baseline[6], 300)
    for work, arguments, peer, target in [
        ("gated N=30", [30, "--discipline", "gated"], 4, 1),
        ("gated N=100", [100, "--discipline", "gated"], 6, None),
        ("exhaustive N=100", [100, "--discipline", "exhaustive"], 6, None),
        ("E[W³], gated N=12", [12, "--discipline", "gated", "--moments", 3], 6, 1),
    ]:
        ours = min(command("symmetric", *arguments)[0] for _ in range(2))
        label = f"{work}, whole command, against SymPy's N={peer}"
        yield versus(label, ours, baseline[peer], target)
    for queues in (1, 3, 6, 10):
        tuned, general = (
            timed(partial(derive.symmetric, queues, "gated", method=method), 3)[0]
            for method in ("cumulant", "factorial")
        )
        yield versus(f"gated N={queues}, cumulant route against factorial", tuned, general, 1)

    trace = [sys.executable, "-X", "importtime", "-m", "derive", "--help"]
    imported = subprocess.run(trace, capture_output=True, text=True, check=True).stderr
    heavy = [name for name in ("sympy", "numba", "numpy") if name in imported]
    yield "`derive --help`", show(command("--help")[0]), f"imports {heavy or 'no heavy library'}"
