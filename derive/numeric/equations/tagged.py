"""The wait of a tagged customer under FCFS, and the cycle time, from the lengths at polls.

Let T_s generate the lengths of the other queues at the polls of stage s, and the time so far,
summed over the customers who then wait at queue i. That time takes the place of the variable y_i.
T obeys the recursion of the queue lengths, which stops at the next poll of i. Its source is the
customers who join i in a visit or a switchover, which gives divided differences: until one joins,
each customer of i stands for the time of a service; after that, the time itself counts.
See docs/methods/moments.md.
"""

from functools import cached_property

import numpy as np

from derive.numeric.equations.generating import Substitution, TaylorParameters
from derive.numeric.equations.polynomials import Polynomials
from derive.numeric.equations.recursion import Recursion
from derive.numeric.special import Array


class TaggedCustomer:
    """For one queue. `lengths` is F by the powers of each stage's own variable: (terms, M, S)."""

    def __init__(
        self, parameters: TaylorParameters, polynomials: Polynomials, lengths: Array, index: int
    ) -> None:
        self.parameters, self.polynomials, self.index = parameters, polynomials, index
        self.lengths, self.is_own = lengths, parameters.queues == index
        values = polynomials.identity()
        self.time = values[:, [index]]
        values[:, index] = 0
        self.after = Substitution(parameters, polynomials, values, self.time)
        self.recursion = Recursion(
            polynomials,
            parameters.queues,
            self.after.offspring(),
            parameters.moves,
            self.after.flow,
        )

    def cycle_time(self) -> Array:
        """The Taylor coefficients of E[exp(tC)], from one poll of the queue to its next."""
        at_ends = self.polynomials.compose(self.lengths, self.recursion.offspring) * self.is_own
        polls = self.parameters.traffic.shares @ self.is_own
        return self._at_next_poll(self.recursion.switch(at_ends)) / polls

    def wait(self) -> Array:
        """The Taylor coefficients of E[exp(tW)]."""
        in_visit = self._joining_in_visit()
        # Whoever joins an exhaustive queue in its own visit waits for no poll.
        is_served = self.is_own & self.after.is_exhaustive
        source = self.recursion.switch(in_visit * ~is_served) + self._joining_in_switchover()
        total = self._at_next_poll(source) + in_visit[self._times] @ is_served
        return total / (self.parameters.joins[self.index] * self.parameters.step)

    @property
    def _times(self) -> list[int]:
        return self.polynomials.powers(self.index)

    def _at_next_poll(self, source: Array) -> Array:
        until_poll = self.recursion._replace(moves=self.recursion.moves * ~self.is_own[:, None])
        return until_poll.solve(source)[self._times] @ self.is_own

    @cached_property
    def _ahead(self) -> Array:
        """(M, 1): the value of y_i for a customer ahead of the tagged one, E[exp(tB_i)]."""
        service = self.parameters.services[:, [self.index]]
        return self.parameters.customers[self.index] * self.polynomials.compose(service, self.time)

    @cached_property
    def _before(self) -> Substitution:
        values = self.polynomials.identity()
        values[:, [self.index]] = self._ahead
        return Substitution(self.parameters, self.polynomials, values, 0 * self.time)

    @cached_property
    def _earlier_offspring(self) -> Array:
        return self._before.offspring()

    @cached_property
    def _earlier_lengths(self) -> list[Array]:
        """`lengths`, where the customers of queue i are all ahead."""
        polynomials, variables = self.polynomials, np.full(len(self.is_own), self.index)
        by_power = (polynomials.by_power(term, variables) for term in self.lengths)
        return [polynomials.compose(terms, self._ahead) for terms in by_power]

    @cached_property
    def _arriving(self) -> Array:
        """(M, 1): λ_i·K_i[ahead, 1], the rate of arrivals with those ahead in their batch."""
        arrivals = self.parameters.arrivals[:, [self.index]]
        slope = self.polynomials.difference(arrivals, self._ahead, 0 * self.time)
        return self.parameters.customers[self.index] * slope

    def _joining_in_switchover(self) -> Array:
        """At the next polls: arriving·R[flow before, flow after]·F_s(offspring before)."""
        polynomials, parameters = self.polynomials, self.parameters
        if not parameters.system.switching:
            return self._arriving * parameters.traffic.shares
        at_ends = polynomials.compose(self._earlier_lengths, self._earlier_offspring)
        moved = at_ends @ parameters.moves
        return polynomials.times(
            self._arriving, polynomials.difference(moved, self._before.flow, self.after.flow)
        )

    def _joining_in_visit(self) -> Array:
        """At the ends of the visits: those who join in one service, times the sum over services.

        Of the customers of the visited queue q, those served earlier have the value x, and those
        served later y. The sum is F_s[x, y], over 1 − h_q[x, y] if the visit is exhaustive, where
        h_q is `after_service`.
        """
        polynomials, before, after = self.polynomials, self._before, self.after
        times, difference, one = polynomials.times, polynomials.difference, polynomials.constant(1)
        is_exhaustive = after.is_exhaustive
        x = self._earlier_offspring
        y = np.where(self.is_own & is_exhaustive, self._ahead, self.recursion.offspring)
        # The value of one who joins q in that service, before and after the tagged customer.
        own_before = np.where(is_exhaustive, y, before.own)
        own_after = np.where(is_exhaustive & ~self.is_own, y, after.own)

        flows = before.flow_with(own_before), after.flow_with(own_after)
        arrived = times(self._arriving, difference(after.services, *flows))
        chance = self.parameters.routes[self.parameters.queues, self.index]
        joining = times(one + after.routed(own_after), arrived)
        joining += chance * (one + before.during_service(own_before))

        services = after.customers * difference(self._earlier_lengths, x, y)
        if is_exhaustive.any():
            # By the product rule, (P·B)[x, y] = P(y)·B[x, y] + P[x, y]·B(x).
            by_flow = difference(before.services, before.flow_with(x), before.flow_with(y))
            by_own = times(by_flow, difference(before.arrivals, x, y))
            slope = times(one + before.routed(y), by_own)
            slope += before.returning * (one + before.during_service(x))
            slope *= after.customers * is_exhaustive
            # 1/(1 − slope) is a geometric series in what the slope has past its constant term.
            geometric = (1 - slope[0]) ** -np.arange(1.0, polynomials.order + 2)[:, None]
            slope[0] = 0
            services = times(services, polynomials.compose(geometric, slope))
        return times(joining, services)
