"""The mean of each queue's measures, from the second moments at polls."""

from derive.model.notes import caution
from derive.model.question import Question
from derive.model.system import BY_SIZE, System
from derive.model.traffic import Traffic
from derive.numeric.equations.means import Means
from derive.numeric.moments import Found, before_service, reorder
from derive.numeric.phases import isolated_wait
from derive.numeric.scope import SIMULATE

LIGHT_LOAD = 0.8
"""Below this, a heavy-traffic approximation comes with a warning."""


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
            reorder(found, queue, [wait], question)
    return answers


def one_limited(system: System, traffic: Traffic, exhaustive: float, question: Question) -> Found:
    """By the pseudo-conservation law, from the mean wait under exhaustive service.

    A visit serves with chance λc, and then leaves behind the arrivals of one sojourn.
    """
    queue, cycle = system.queues[0], system.switching * traffic.step * len(system.queues)
    busy, found = float(queue.arrival_rate) * cycle, Found([cycle], [])
    wait = (exhaustive + busy * float(queue.service.mean)) / (1 - busy)
    before_service(found, queue, [wait], question.sizes)
    return found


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
            caution(
                f"the load {load:.3g} is too light for the heavy-traffic approximation of "
                "renewal arrivals, which may be far off; check it with `derive simulate`."
            )
        )
    if wait < 0:
        found.notes.append(
            f"heavy traffic gives a negative wait, which is left out; {SIMULATE} it."
        )
    return wait if wait >= 0 else None
