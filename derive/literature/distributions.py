"""The moments and tails of Choudhury and Whitt beside ours."""

from collections.abc import Iterator
from fractions import Fraction
from math import nan

import derive
from derive.literature.comparison import Comparison, Paper, Witness, mean, moment, solve
from derive.results.reports import Measure

PAPER = Paper("Choudhury and Whitt")

TABLE_1 = "3.497866 45.64751 1008.372 0.1023567 0.02536360 0.00706867"


def thousand_queues(scv: float) -> derive.System:
    """Eq. 5.1."""
    rates = (Fraction(100 + min(i, 1000 - i), 500_000) for i in range(1000))
    return derive.system(
        queue=[{"name": str(i), "arrival_rate": float(rate)} for i, rate in enumerate(rates)],
        service=f"gamma(mean=1, scv={scv})",
        discipline="gated",
        switchover=0,
    )


def comparisons() -> Iterator[Comparison]:
    points = (10, 20, 30)
    wait = solve(thousand_queues(2), 3, queues="0", tail=points, measures="wait")["0"].wait
    ours = [*(moment(wait, k) for k in (1, 2, 3)), *(_tail(wait, x) for x in points)]
    subject = "three moments and three tails, 1000 queues, gamma service with scv 2"
    yield PAPER.digits("Table 1", subject, TABLE_1, ours)

    # Without switchovers the waits average to that of M/G/1, and 1000 queues differ little.
    yield PAPER.erratum(
        "Section 5",
        "the mean of Table 1 with the Erlang-2 service of the text",
        "The table was computed with a squared coefficient of variation of 2, not 1/2.",
        float(TABLE_1.split()[0]),
        mean(solve(thousand_queues(0.5), 1, queues="0")["0"].wait),
        Witness(0.7 * 1.5 / (2 * 0.3), 0.002, "conservation of work"),
    )

    ring = derive.system(
        queue=[{"count": 10, "arrival_rate": 0.08}],
        service="erlang(k=2, mean=1)",
        switchover="erlang(k=4, mean=0.1)",
        discipline="gated",
    )
    cycle = solve(ring, tail=[40], measures="cycle_time").queues[0].cycle_time
    yield PAPER.digits("Section 7", "P(C > 40) in steady state", "8.862472e-4", [_tail(cycle, 40)])


def _tail(measure: Measure, point: float) -> float:
    return (measure.tail or {}).get(point) or nan
