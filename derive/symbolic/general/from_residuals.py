"""The moments of a wait, from R_n: those of the time from an arrival to its queue's next poll.

For an exhaustive queue, the arrival is one that finds the server away. See docs/methods/waits.md.
"""

from math import factorial

from sympy import Add, Dummy, Expr, Mul, Poly, S, expand, factor

from derive.algebra import series
from derive.algebra.series import Series
from derive.model.distributions import Distribution
from derive.model.queue import Queue
from derive.model.rules import Scheduling
from derive.symbolic.general.integrals import SizeMeans


def gated(
    queue: Queue,
    work: Series,
    residual: Series,
    sizes: SizeMeans,
    earlier: tuple[Series, Series] | None = None,
) -> list[Expr]:
    """A customer waits for the rest of its cycle, and for work that arrives in both parts of it.

    If that work has the log-transforms p(t) and f(t) per unit of time before and after the arrival,
    E[exp(tW)] = Σ R_n/n! · Σ p^i (t + f)^(n−i) (Boxma, Bruin and Fralix 2008, eq. 22). Behind a
    global gate, `earlier` has the work and the switchover cumulants of the queues that go first.
    """
    size, rank = len(residual), Dummy()
    zero, words = [S.Zero] * size, sizes.words
    ranked = [rank * w for w in work]
    capped, upto, under = (
        [queue.arrival_rate * m for m in side] for side in (words.capped, sizes.upto, words.under)
    )
    own = {
        Scheduling.FCFS: (work, zero),
        Scheduling.LCFS: (zero, work),
        Scheduling.ROS: (ranked, ranked),
        Scheduling.PS: (capped, capped),
        Scheduling.SJF: (upto, under),
    }[queue.scheduling]
    others, switchovers = earlier or (zero, zero)
    past, future = ([others[k] + side[k] for k in range(size)] for side in own)
    future[1] += 1
    # With g = t + f, the inner sums obey total_n = total_(n−1)·p + g^n.
    power = total = series.exp(switchovers[:size])
    moments = [[S(x)] for x in total]
    for n in range(1, size):
        power = series.multiply(power, future)
        total = [expand(a + b) for a, b in zip(series.multiply(total, past), power, strict=True)]
        for terms, x in zip(moments, total, strict=True):
            if queue.scheduling.is_by_size:
                x = sizes.average(x)
            elif queue.scheduling is Scheduling.ROS:
                x = Add(*(c / (k + 1) for (k,), c in Poly(x, rank).terms()))
            terms.append(Mul(residual[n], factor(x / factorial(n))))
    return [Add(*terms) for terms in moments[1:]]


def exhaustive(queue: Queue, work: Series, residual: Series, sizes: SizeMeans) -> list[Expr]:
    """An M/G/1 queue whose server takes vacations: the intervisit times.

    `residual` may go as far as the second moment under ROS and SJF, and the first under PS.
    """
    count = len(residual) - 1
    idle, free = 1 - work[1], Dummy()
    # What an arrival finds in progress, a service or a vacation, has these residual moments.
    found = [work[k + 1] / (k + 1) + free * residual[k] for k in range(count + 1)]
    if queue.scheduling is Scheduling.LCFS:  # each arrival in that time adds a busy period
        stretch = series.branch([0, 1 - free, *work[2 : count + 1]])
        moments = series.compose(found, [0, 1 + stretch[1], *stretch[2:]])
    else:
        slack = [0, free, *(-w for w in work[2 : count + 2])]
        alone = series.divide([0, free, *[0] * count], slack)
        moments = series.multiply(alone, residual)
    moments = [expand(moment).xreplace({free: idle}) for moment in moments]
    found = [term.xreplace({free: idle}) for term in found]
    words = sizes.words
    if queue.scheduling is Scheduling.ROS:
        return [moments[1], *(2 * m / (1 + idle) for m in moments[2:])]
    if queue.scheduling is Scheduling.PS:
        spread = 1 + 2 * queue.arrival_rate * sizes.mean(words.renewal)
        return [queue.service.mean * work[1] / idle + idle * residual[1] * spread]
    if queue.scheduling is Scheduling.SJF:
        tied, smaller = (1 - words.rate * side[1] for side in (sizes.upto, words.under))
        result = [found[1] * sizes.mean(1 / (tied * smaller))]
        if count > 1:
            busy = sizes.upto[2] / (tied * smaller) ** 2 + words.under[2] / (tied * smaller**3)
            result.append(
                found[2] * sizes.mean(1 / (tied * smaller**2))
                + queue.arrival_rate * found[1] * sizes.mean(busy)
            )
        return result
    return moments[1:]


def within_batch(batch: list[Expr], service: Distribution, count: int) -> list[Expr]:
    """Moments of the time to serve those ahead of a customer in its own batch.

    Their number has the factorial moments k_(n+1)/((n + 1)·k_1), given those of the `batch`.
    """
    ahead = [batch[n] / ((n + 1) * batch[0]) for n in range(count + 1)]
    return series.compose(ahead, [0, *service.moments(count)])[1:]
