"""The numeric engine against LINE, and the simulator against Ciw."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import ciw
import numpy as np
from line_solver.api.polling import polling_qsys_exhaustive, polling_qsys_gated

import derive
from benchmarks.models import unequal
from benchmarks.timing import Row, in_turn, versus
from benchmarks.yardstick import by_line

TABLE_1 = Path(__file__).parents[1] / "examples/papers/choudhury-table-1.csv"


def rows() -> Iterator[Row]:
    yield "Work", "Ours", "Peer", "Ratio", "Target"
    asked = {"queues": "0", "tail": [10, 20, 30], "measures": "wait"}
    whole = partial(derive.solve, derive.load(TABLE_1), 3, **asked)
    for discipline, line in (
        ("exhaustive", polling_qsys_exhaustive),
        ("gated", polling_qsys_gated),
    ):
        system = derive.system(queue=unequal(40, discipline=discipline))
        (peer, waits), (ours, report), (table, answer) = in_turn(
            6, (by_line(system, line), 1), (partial(derive.solve, system, 1), 100), (whole, 1)
        )
        assert np.allclose(np.ravel(waits), [q.wait.mean for q in report.queues], rtol=1e-8)
        yield versus(f"mean waits, 40 {discipline} queues, against LINE", ours, peer, 300)
    assert abs(answer["0"].wait.tail[30] - 0.00706867) < 1e-8
    yield versus("Table 1, 1000 queues, against LINE's 40 gated means", table, peer, 1)

    single = derive.system(queue=[{"arrival_rate": 0.7, "service": "gamma(mean=1, scv=2)"}])
    (peer, theirs), (ours, report) = in_turn(
        4, (partial(_ciw, 100_000), 1), (partial(derive.simulate, single, customers=10**7), 1)
    )
    exact = derive.solve(single)["1"].wait.mean
    assert abs(theirs / exact - 1) < 0.15
    assert abs(report["1"].wait.mean / exact - 1) < 0.015
    yield versus("a million customers of M/G/1, against Ciw", ours / 10, peer * 10, 200)


def _ciw(customers: int) -> float:
    ciw.seed(1)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(0.7)],
        service_distributions=[ciw.dists.Gamma(0.5, 2)],
        number_of_servers=[1],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(customers)
    return fmean(record.waiting_time for record in simulation.get_all_records())
