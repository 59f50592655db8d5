"""Which transform each measure of a queue has."""

from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.numeric import families
from derive.numeric.arithmetic import Plain, Values
from derive.numeric.sizes import SizeQuadrature
from derive.numeric.special import Array
from derive.numeric.walk import tagged_customer, transforms
from derive.numeric.walk.steady import SteadyState
from derive.numeric.walk.transforms import TransformPlan


def has_transform(queue: Queue) -> bool:
    """Whether its wait has one, where customers come one by one and are not routed."""
    if queue.discipline.is_exhaustive:
        return queue.scheduling.is_by_arrival
    return not queue.scheduling.is_by_size or families.has_known_sizes(queue.service)


def delays(
    steady: SteadyState,
    arithmetic: Plain,
    index: int,
    scheduling: Scheduling,
    sizes: SizeQuadrature | None = None,
    ranks: int = 1,
    careful: bool = True,
) -> TransformPlan:
    """Two columns: the wait and the sojourn if the queue had this `scheduling`.

    PS and SJF need the `sizes`, and ROS the number of `ranks` at which to integrate. It is quicker
    not to be `careful`, but that may leave NaN at some points.
    """
    if not steady.is_plain:
        if not scheduling.is_first_come:
            raise ValueError(f"with routes or batches there is no transform under {scheduling}")
        return tagged_customer.first_come_delays(steady, arithmetic, index, careful)
    if steady.tour.is_exhaustive[index]:
        return transforms.exhaustive_delays(steady, arithmetic, index, scheduling)
    return transforms.gated_delays(steady, arithmetic, index, scheduling, sizes, ranks, careful)


def number(steady: SteadyState, values: Values, index: int, careful: bool) -> TransformPlan:
    """E[z^L] at an arbitrary time and at the points z, if the order of service ignores sizes.

    With single Poisson arrivals, a departure under FCFS leaves those who came in its sojourn, and
    sees what time sees.
    """
    mark: Array = values.t - 1
    if not steady.traffic.joins[index]:
        return TransformPlan([], lambda _: 1 + 0 * mark)
    if not steady.is_plain:
        return tagged_customer.number(steady, values, index, mark, careful)
    arrivals = Values(steady.tour.rates[index] * mark[:, 0])
    sojourn = delays(steady, arrivals, index, Scheduling.FCFS, careful=careful)
    return sojourn._replace(finish=lambda answers: sojourn.finish(answers)[:, 1:])
