"""What the waits need from the moments at polls, as more linear equations.

Only these are solved for. They carry the stage number −1.
"""

from collections import defaultdict
from typing import Any

from derive.symbolic.equations import Moment
from derive.symbolic.general.solution import Solution
from derive.symbolic.general.solvers import Equations


def reading(queue: int, order: int) -> Moment:
    return -1, (queue,) * order


def periods(solution: Solution) -> Equations:
    """The moments of the time since a queue's gate closed, summed over the stages that poll it."""
    return {
        reading(i, n): (
            {(s, (i,) * n): solution.one for s, q in solution.polled.items() if q == i},
            solution.one * 0,
        )
        for n in range(1, solution.order + 1)
        for i in range(len(solution.stations))
    }


def areas(solution: Solution) -> Equations:
    """The number waiting at each queue, integrated over one round. See docs/methods.md."""
    return {reading(j, 2): _area(solution, j) for j in range(len(solution.stations))}


def _area(solution: Solution, j: int) -> tuple[dict[Moment, Any], Any]:
    exact, zero = solution.exact, solution.one * 0
    terms: dict[Moment, Any] = defaultdict(lambda: zero)
    rate, constant = exact(solution.stations[j].arrival_rate), zero
    for stage, q in solution.polled.items():
        station = solution.stations[q]
        b, b2, own = map(exact, (*station.service[:2], station.arrival_rate))
        moved, back = (exact(station.route[k]) if k in station.route else zero for k in (j, q))
        drift = b * rate + moved - int(j == q)
        found, row, pairs = ((stage, tuple(sorted(key))) for key in ([q], [q, j], [q, q]))
        served = solution.one
        if station.discipline == "exhaustive":
            served = 1 / (1 - b * own - back)
            across = b2 * own * rate + b * (own * moved + back * rate)
            within = own * (b2 * own + 2 * b * back)
            terms[found] += b * served**2 * (across + served * within * drift / 2)
        terms[row] += b * served
        terms[pairs] += b * served**2 * drift / 2
        terms[found] += served * b2 * rate / 2
        for leg in (leg for leg in solution.legs if leg.source == stage):
            r, r2 = map(exact, leg.switchover[:2])
            terms[stage, (j,)] += exact(leg.weight) * r
            terms[found] += exact(leg.weight) * r * served * drift
            constant += solution.chance(leg) * r2 * rate / 2
    return {moment: weight for moment, weight in terms.items() if weight}, constant
