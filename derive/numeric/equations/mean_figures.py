"""The mean of each queue's measures, from second moments at polls or by conservation of work."""

from functools import cache

from derive.model.question import Question
from derive.model.queue import Queue
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.equations import renewal
from derive.numeric.equations.isolated import isolated_wait
from derive.numeric.equations.means import Means
from derive.numeric.moments import QueueMoments, before_service, reorder
from derive.results.notes import caution


def from_means(means: Means, indices: list[int], question: Question) -> list[QueueMoments]:
    """With renewal arrivals the waits are approximate. PS and SJF need single Poisson arrivals."""
    system, traffic = means.system, means.traffic
    cycles = (system.switching * traffic.step / traffic.visits(system)).tolist()
    at_polls = means.at_polls().tolist()
    if any(queue.interarrival for queue in system.queues):
        answers = [QueueMoments([cycles[i]], at_polls[i][:1]) for i in indices]
        waits = _with_renewal(system, dict(zip(indices, answers, strict=True)))
    else:
        answers = [QueueMoments([cycles[i]], at_polls[i]) for i in indices]
        waits = dict(enumerate(means.waits.tolist()))
    for index, found in zip(indices, answers, strict=True):
        queue = system.queues[index]
        needs_more = queue.scheduling.is_by_size and (queue.interarrival or queue.batch)
        if index in waits and not needs_more:
            reorder(found, queue, [waits[index]], question)
    return answers


def one_limited(
    system: System, traffic: Traffic, exhaustive: float, question: Question
) -> QueueMoments:
    """For identical queues, by the pseudo-conservation law, from their exhaustive mean wait.

    A visit serves with chance λc, and then leaves behind the arrivals of one sojourn.
    """
    queue, cycle = system.queues[0], _mean_cycle(system, traffic)
    serving = float(queue.arrival_rate) * cycle
    wait = (exhaustive + serving * float(queue.service.mean)) / (1 - serving)
    return _of_identical_queues(queue, cycle, wait, question)


def decrementing(
    system: System, traffic: Traffic, exhaustive: float, question: Question
) -> QueueMoments:
    """For identical queues, by the pseudo-conservation law, from their exhaustive mean wait.

    A visit that serves lasts one busy period, so a visit serves with chance λc(1 − ρ). It then
    leaves behind λ(W − W₀) customers, where W₀ is the wait in the M/G/1 queue alone.
    """
    queue, cycle = system.queues[0], _mean_cycle(system, traffic)
    rate, (b, b2) = float(queue.arrival_rate), map(float, queue.service.moments(2))
    serving, alone = rate * cycle * (1 - rate * b), rate * b2 / (2 * (1 - rate * b))
    wait = (exhaustive - serving * alone) / (1 - serving)
    return _of_identical_queues(queue, cycle, wait, question)


def _mean_cycle(system: System, traffic: Traffic) -> float:
    return system.switching * traffic.step * len(system.queues)


def _of_identical_queues(
    queue: Queue, cycle: float, wait: float, question: Question
) -> QueueMoments:
    found = QueueMoments([cycle], [])
    before_service(found, queue, [wait], question.sizes)
    return found


def _with_renewal(system: System, answers: dict[int, QueueMoments]) -> dict[int, float]:
    """The mean waits. Each answer gets its method, its warning and its decomposition."""
    approximation, in_isolation = renewal.approximate(system), cache(isolated_wait)
    waits = {}
    for index, found in answers.items():
        queue, found.method = system.queues[index], "approximate"
        wait = float(approximation.waits[index])
        if queue.interarrival and not queue.batch and not queue.scheduling.is_by_size:
            alone = in_isolation(queue.interarrival, queue.service)
            if alone is not None:
                away = float(approximation.residual_intervisits[index])
                found.decomposition = {"isolated_wait": alone, "mean_wait": alone + away}
        if queue.interarrival and queue.discipline.is_exhaustive and system.switching:
            found.at_poll_method = "approximate"
        if index in approximation.unknown_at_poll:
            found.at_poll = []
        if approximation.is_exact:
            found.method = "exact"
        if reason := approximation.doubts.get(index):
            found.notes.append(
                caution(f"the approximation for renewal arrivals may be off by over 10%: {reason}.")
            )
        if wait >= 0:
            waits[index] = wait
    return waits
