"""How far simulated capacities lie from the truth, on M/M/1/K, for losses down to 1e-12.

`python -m benchmarks.capacities` runs the 30 seeds of docs/find-a-capacity.md, in some minutes.
"""

from collections.abc import Iterator
from itertools import product

from loky import get_reusable_executor
from scipy.optimize import brentq

import derive
from benchmarks.timing import Row

BUFFERS = (10, 20, 40)
"""The seeds take them in turn."""

SECONDS = 4


def truth(buffer: int, target: float) -> float:
    """The load ρ at which the loss (1 − ρ)ρ^K/(1 − ρ^(K+1)) is the target."""
    return brentq(lambda x: (1 - x) * x**buffer / (1 - x ** (buffer + 1)) - target, 1e-3, 0.9999)


def miss(target: float, seed: int, seconds: float = SECONDS) -> float | None:
    """In errors of the capacity; None if none is given."""
    buffer = BUFFERS[seed % len(BUFFERS)]
    system = derive.system(queue={"load": 0.5, "service": "exponential(1)", "buffer": buffer})
    options = {"seed": seed, "max_seconds": seconds, "workers": 1}
    (curve,) = derive.sweep(system, "loss", target=target, **options).curves
    if curve.capacity is None:
        return None
    return abs(curve.capacity - truth(buffer, target)) / curve.capacity_error


def rows(seeds: int = 3) -> Iterator[Row]:
    yield "Target", "Capacities given", "Within two errors", "Worst, in errors"
    for power in range(3, 13):
        cases = product([10.0**-power], range(seeds))
        misses = get_reusable_executor().map(miss, *zip(*cases, strict=True))
        given = [x for x in misses if x is not None]
        worst = f"{max(given):.1f}" if given else ""
        yield f"1e-{power}", f"{len(given)} of {seeds}", sum(x <= 2 for x in given), worst


if __name__ == "__main__":
    for row in rows(30):
        print("|", " | ".join(map(str, row)), "|", flush=True)
