"""How often the simulator's figures lie within two standard errors of the truth.

`python -m benchmarks.honesty` runs the 200 seeds of docs/methods/simulation.md, in some minutes.
"""

from collections.abc import Iterator
from itertools import chain

import derive
from benchmarks.timing import Row
from derive.results.notes import Caution

CASES = [
    (0.5, "exponential(mean=1)", 10**6),
    (0.9, "exponential(mean=1)", 10**6),
    (0.98, "exponential(mean=1)", 10**6),
    (0.5, "lognormal(mean=1, scv=10)", 10**6),
    (0.5, "lognormal(mean=1, scv=100)", 10**6),
    (0.9, "lognormal(mean=1, scv=10)", 10**6),
]
LONG_CASES = [
    (0.98, "exponential(mean=1)", 12 * 10**6, 200),
    (0.5, "lognormal(mean=1, scv=100)", 8 * 10**6, 50),
]


def model(load: float, service: str) -> derive.System:
    first = {"arrival_rate": 0.6 * load, "switchover": 0.5, "discipline": "gated"}
    second = {"arrival_rate": 0.4 * load, "switchover": "exponential(0.5)"}
    return derive.system(queue=[first, second | {"discipline": "exhaustive"}], service=service)


def coverage(load: float, service: str, customers: int, seeds: int) -> Row:
    system = model(load, service)
    asked = {"queues": "1", "percentiles": [99], "measures": "wait"}
    truth = derive.solve(system, 1, method="exact", **asked)["1"].wait
    means, percentiles = [], []
    for seed in range(seeds):
        report = derive.simulate(system, 1, customers=customers, seed=seed, **asked)
        wait = report["1"].wait
        if not any(isinstance(note, Caution) for note in report.notes):
            means.append(abs(wait.mean - truth.mean) <= 2 * wait.moment_errors[0])
            miss = abs(wait.percentiles[99] - truth.percentiles[99])
            percentiles.append(miss <= 2 * wait.percentile_errors[99])
    shares = (f"{sum(hits) / len(hits):.1%}" if hits else "" for hits in (means, percentiles))
    return load, service, f"{customers:,}", f"{len(means)} of {seeds}", *shares


def rows(seeds: int = 30) -> Iterator[Row]:
    yield "Load", "Service", "Customers", "Unwarned", "Their means", "Their 99th percentiles"
    for case in CASES:
        yield coverage(*case, seeds)


if __name__ == "__main__":
    for row in chain(rows(200), (coverage(*case) for case in LONG_CASES)):
        print("|", " | ".join(map(str, row)), "|", flush=True)
