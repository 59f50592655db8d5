"""The moments of each queue's measures, by whichever method covers the system."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import comb
from typing import Any

import numpy as np

from derive.errors import InputError
from derive.model.distributions import Moments
from derive.model.question import Points, Question
from derive.model.system import BY_SIZE, Queue, System
from derive.model.traffic import Traffic
from derive.numeric import scheduling, transforms
from derive.numeric.arithmetic import Series
from derive.numeric.durations import Array
from derive.numeric.means import Means
from derive.numeric.phases import isolated_wait
from derive.numeric.scope import SIMULATE
from derive.numeric.sizes import Sizes, every_size, one_size
from derive.numeric.steady import Steady

MOST_WORK = 4e9
"""Stages × columns × order²: some minutes."""

LIGHT_LOAD = 0.8
"""Below this, a heavy-traffic approximation comes with a warning."""


@dataclass
class Found:
    """Raw moments from the first, as far as they are known, and the reasons for the rest."""

    cycle_time: Sequence[float]
    at_poll: Sequence[float]
    wait: Sequence[float] = ()
    sojourn: Sequence[float] = ()
    given_size: dict[Any, Sequence[float]] = field(default_factory=dict)
    method: str = "exact"
    decomposition: dict[str, float | None] | None = None
    notes: list[str] = field(default_factory=list)


def by_walking(steady: Steady, indices: list[int], question: Question, order: int) -> list[Found]:
    """From power series up to t^order, which give the wait's moments up to one less."""
    system, series = steady.system, Series(order)
    columns = sum(2000 if system.queues[i].scheduling in BY_SIZE else 3 for i in indices)
    if len(steady.tour.stages) * columns * (order + 1) ** 2 > MOST_WORK:
        raise InputError(
            f"{order - 1} moments of {len(indices)} queues among {len(system.queues)} are past the "
            "limit of about five minutes' work; choose queues with --queue, or fewer --moments"
        )
    plans = []
    for i in indices:
        plans += [transforms.cycle_time(steady, series, i), transforms.gate_time(steady, series, i)]
        rules: Any = _size_rules(queue := system.queues[i], question.sizes)
        rules = rules if queue.discipline != "exhaustive" else []
        plans += [transforms.delays(steady, series, i, s, order // 2 + 1) for s in rules or [None]]
    results, answers = iter(transforms.carry_out(steady, series, plans)), []
    counting = series.exponentials(np.ones(1))
    for i in indices:
        queue, cycle, gate, delays = system.queues[i], next(results), next(results), next(results)
        lengths = series.compose(gate[:, 0], steady.tour.rates[i] * counting)
        answers.append(found := Found(series.moments(cycle), series.moments(lengths)))
        wait, sojourn = series.moments(delays)[:-1], series.moments(delays[:, 1:])[:-1]
        if not np.isfinite(wait[0]):
            raise InputError(f"the moments up to order {order} overflow; ask for fewer --moments")
        if queue.scheduling not in BY_SIZE and transforms.has_transform(queue):
            _before_service(found, queue, wait, question.sizes)
        elif queue.discipline == "exhaustive" or isinstance(queue.service, Moments):
            _reorder(found, queue, wait, question)
        else:
            found.wait, found.sojourn = wait, sojourn
            found.given_size = {
                x: series.moments(next(results)[:, 1:])[:-1] for x in question.sizes
            }
    return answers


def from_means(means: Means, indices: list[int], question: Question) -> list[Found]:
    system, traffic, answers = means.system, means.traffic, []
    cycles = (system.switching * traffic.step / traffic.visits(system)).tolist()
    at_polls, waits = means.at_polls().tolist(), means.waits.tolist()
    is_renewal = any(queue.interarrival for queue in system.queues)
    for i in indices:
        queue = system.queues[i]
        answers.append(found := Found([cycles[i]], at_polls[i][: 2 - is_renewal]))
        wait = _with_renewal(found, means, i) if is_renewal else waits[i]
        if wait is not None:
            _reorder(found, queue, [wait], question)
    return answers


def one_limited(system: System, traffic: Traffic, exhaustive: float, question: Question) -> Found:
    """By the pseudo-conservation law, from the mean wait under exhaustive service.

    A visit serves with chance λc, and then leaves behind the arrivals of one sojourn.
    """
    queue, cycle = system.queues[0], system.switching * traffic.step * len(system.queues)
    busy, found = float(queue.arrival_rate) * cycle, Found([cycle], [])
    wait = (exhaustive + busy * float(queue.service.mean)) / (1 - busy)
    _before_service(found, queue, [wait], question.sizes)
    return found


def _size_rules(queue: Queue, sizes: Points) -> list[Sizes]:
    """Under PS and SJF, a rule for all jobs and one for each given size."""
    if queue.scheduling not in BY_SIZE or isinstance(queue.service, Moments):
        return []
    return [every_size(queue.service), *(one_size(queue.service, x) for x in sizes.values())]


def _reorder(found: Found, queue: Queue, first_come: list[float], question: Question) -> None:
    """Fill in what follows from the moments of the wait under FCFS."""
    if queue.scheduling not in BY_SIZE:
        wait = first_come  # such a rule leaves the mean alone
        if first_come[1:]:
            wait = [float(x[0]) for x in scheduling.from_first_come(queue, first_come, None)]
        _before_service(found, queue, wait, question.sizes)
    elif not (rules := _size_rules(queue, question.sizes)):
        found.notes.append(
            f"{queue.scheduling} needs the distribution of a service, not its moments."
        )
        return
    elif queue.scheduling == "PS" and queue.discipline == "exhaustive":
        _before_service(found, queue, [scheduling.shared_mean(queue, first_come[0])], {})
    else:
        for key, sizes in zip([None, *question.sizes], rules, strict=True):
            waits = scheduling.from_first_come(queue, first_come, sizes)
            own = [sizes.values**k for k in (1, 2)]
            sojourn = [float(x @ sizes.weights) for x in _of_sum(waits, own)]
            if key is None:
                found.wait, found.sojourn = [float(x @ sizes.weights) for x in waits], sojourn
            else:
                found.given_size[key] = sojourn
    if len(found.wait) < len(first_come) or len(found.given_size) < len(question.sizes):
        known = "two moments" if len(found.wait) > 1 else "only the mean over all jobs"
        rule = f"{queue.scheduling} at an exhaustive queue"
        found.notes.append(f"{rule} has {known} here; {SIMULATE} the rest.")


def _before_service(found: Found, queue: Queue, wait: Any, sizes: Points) -> None:
    """For a wait that does not depend on the customer's own service."""
    found.wait, found.sojourn = wait, _of_sum(wait, queue.service.moments(len(wait)))
    for key, size in sizes.items():
        found.given_size[key] = _of_sum(wait, np.float64(size) ** np.arange(1, len(wait) + 1))


def _of_sum(first: Sequence[Any], second: Sequence[Any] | Array) -> list[Any]:
    """The raw moments of a sum of two independent times."""
    if len(first) == 1:
        return [first[0] + second[0]]
    a, b = [1, *first], [1, *second]
    return [sum(comb(n, k) * a[k] * b[n - k] for k in range(n + 1)) for n in range(1, len(a))]


def _with_renewal(found: Found, means: Means, index: int) -> float | None:
    """The mean wait in a system that has renewal arrivals (Bertsimas and Mourtzinou 1999).

    Theorems 7 and 8 take a queue's wait in isolation from heavy traffic too. Theorem 4 takes it
    exactly, which arrivals made of phases allow; it stands in where the other is negative.
    """
    system, services, load = means.system, means.services, means.traffic.load
    queue, wait, found.method = system.queues[index], float(means.waits[index]), "approximate"
    if queue.interarrival and queue.scheduling in BY_SIZE:
        found.notes.append(f"{queue.scheduling} needs Poisson arrivals; {SIMULATE} the wait.")
        return None
    bursts, b = services.bursts[index] * services.b[index] / 2, services.b[index]
    rate, is_alone = services.rates[index], len(system.queues) == 1 and not system.switching
    if (
        queue.interarrival
        and (alone := isolated_wait(queue.interarrival, queue.service)) is not None
    ):
        away = max(wait - bursts - rate * services.b2[index] / (2 * (1 - rate * b)), 0.0)
        found.decomposition = {"isolated_wait": alone, "mean_wait": float(alone + away)}
        if is_alone:  # nothing is left to approximate
            found.method, found.decomposition["mean_wait"] = "exact", alone
            return alone
        if wait < 0:
            found.notes.append(
                "heavy traffic gives a negative wait, so the decomposition is shown."
            )
            wait = float(alone + away)
    if load < LIGHT_LOAD or abs(bursts) > 0.1 * wait:
        found.notes.append(
            f"warning: the load {load:.3g} is too light for the heavy-traffic approximation of "
            "renewal arrivals, which may be far off; check it with `derive simulate`."
        )
    if wait < 0:
        found.notes.append(
            f"heavy traffic gives a negative wait, which is left out; {SIMULATE} it."
        )
    return wait if wait >= 0 else None
