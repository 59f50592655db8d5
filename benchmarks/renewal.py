"""The error of the approximation for renewal arrivals, at the hub of five gated queues."""

from collections.abc import Iterator

import derive
from benchmarks.timing import Row
from derive.literature.routed_servers import five_queues

LOADS = (0.3, 0.5, 0.7, 0.9)


def rows() -> Iterator[Row]:
    yield "Gaps between arrivals", "Switchover", *(f"Load {load}" for load in LOADS)
    for gaps in ("erlang(k=2", "hyperexponential(scv=4"):
        for switchover in (0.5, 2):
            cells = []
            for load in LOADS:
                system = five_queues("star", switchover, load, gaps)
                wait = derive.simulate(system, customers=2 * 10**7)["1"].wait
                error = derive.solve(system, 1)["1"].wait.mean / wait.mean - 1
                cells.append(f"{error:+.1%} ± {wait.moment_errors[0] / wait.mean:.1%}")
            yield f"`{gaps})`", switchover, *cells
