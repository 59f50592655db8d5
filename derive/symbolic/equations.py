"""The factorial-moment equations, expanded by SymPy from the generating-function recursion.

Let F_s(z) generate the queue lengths at the polls of stage s. A leg of the server's tour, which is
one visit and the switchover after it, contributes

    F_target(z) += weight · R(Σ λ_j (1 − K_j(z_j))) · F_source(h_1(z), …, h_N(z)),

where K_j generates the size of a batch, and h_j the customers that take the place of one customer
of queue j. We write z = 1 + u, expand in u and compare coefficients. A visit rule or a customer
route changes only h; the server's order changes only the list of legs.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache
from itertools import accumulate, chain, combinations_with_replacement
from math import factorial, prod
from typing import Any, TypeVar

from flint import fmpq
from sympy import QQ, Expr, S, sring
from sympy.polys.rings import PolyElement, ring

from derive.model.rules import Discipline

Label = TypeVar("Label")

Indices = tuple[int, ...]

Moment = tuple[int, Indices]
"""(s, (j, k, …)) is f_s(j, k, …): F_s differentiated by z_j, z_k, … at z = 1. Indices ascend."""


@dataclass(frozen=True)
class Station:
    """A queue. `service` holds raw moments from the first; `route` maps queues to probabilities.

    `batch` holds the factorial moments of the customers in one arrival, as far as they are not 0.
    """

    arrival_rate: Expr
    service: Sequence[Expr]
    discipline: Discipline
    route: Mapping[int, Expr] = field(default_factory=dict)
    batch: Sequence[Expr] = (S.One,)

    @property
    def is_exhaustive(self) -> bool:
        """Or else it is gated: the builder knows no other discipline."""
        return {Discipline.GATED: False, Discipline.EXHAUSTIVE: True}[self.discipline]

    @property
    def customer_rate(self) -> Expr:
        return self.arrival_rate * self.batch[0]


@dataclass(frozen=True)
class Leg:
    """The server polls `queue` at stage `source`, serves it, and switches to stage `target`.

    `weight` is the chance that a poll at the target comes right after this leg.
    """

    source: int
    target: int
    queue: int
    switchover: Sequence[Expr]
    weight: Expr = S.One


@dataclass(frozen=True)
class Equation:
    """moment = Σ coefficient · other moment. The moment with no index is 1."""

    moment: Moment
    terms: Mapping[Moment, PolyElement]


def cycle(switchovers: Sequence[Sequence[Expr]]) -> list[Leg]:
    """The legs of a server that visits the queues in turn."""
    return [Leg(i, (i + 1) % len(switchovers), i, r) for i, r in enumerate(switchovers)]


class Expansion:
    """The recursion of a system, expanded up to the given order.

    A series is a polynomial in the variables `u`. Its coefficients are polynomials in the
    parameters and, for each exhaustive queue, in the `busy_size`. With `vanishing` switchovers,
    the moments are the derivatives by their common length.
    """

    def __init__(
        self, stations: Sequence[Station], legs: Sequence[Leg], order: int, vanishing: bool = False
    ) -> None:
        self.stations, self.legs, self.order, self.vanishing = stations, legs, order, vanishing
        values = [self.busy_size(queue) for queue in range(len(stations))]
        for station in stations:
            values += [station.arrival_rate, *station.service, *station.route.values()]
            values += station.batch
        for leg in legs:
            values += [leg.weight, *leg.switchover]
        self.parameters, elements = sring([S(v) for v in values], domain=QQ, expand=False)
        self._element = dict(zip(values, elements, strict=True))
        self.ring, *self.u = ring([f"_u{j}" for j in range(len(stations))], self.parameters)

    def equations(self, stage: int) -> list[Equation]:
        """The equations of every order for the moments at one stage, lowest order first."""
        rows = self.compared(
            ((leg.source, indices), image)
            for leg in self.legs
            if leg.target == stage
            for indices, image in self.along(leg, self.u)
        )
        return [Equation((stage, indices), terms) for indices, terms in rows.items() if indices]

    def compared(
        self, images: Iterable[tuple[tuple[Label, Indices], PolyElement]]
    ) -> dict[Indices, dict[tuple[Label, Indices], PolyElement]]:
        """Given the series that each moment's monomial becomes, the derivatives of their sum."""
        rows: dict[Indices, dict[tuple[Label, Indices], PolyElement]] = {
            indices: {} for indices in self.indices()
        }
        for moment, series in images:
            below = _orderings(moment[1])
            for powers, coefficient in series.items():
                indices, above = _derivative(powers)
                term = coefficient if above == below else coefficient * QQ(above, below)
                row = rows[indices]
                row[moment] = row[moment] + term if moment in row else term
        return rows

    def translator(self, meaning: Callable[[Expr], Any], one: Any) -> Callable[[PolyElement], Any]:
        """Takes a coefficient into the ring of `one`, where each parameter has this meaning."""
        generators = list(map(meaning, self.parameters.symbols))

        @cache
        def translate(coefficient: PolyElement) -> Any:
            return sum(
                prod((g**n for g, n in zip(generators, powers, strict=True) if n), start=one)
                * fmpq(int(c.numerator), int(c.denominator))
                for powers, c in coefficient.items()
            )

        return translate

    def indices(self) -> Iterator[Indices]:
        for order in range(self.order + 1):
            yield from combinations_with_replacement(range(len(self.stations)), order)

    # What happens to the queues. `point` holds a series for each u_j, and `time` is the variable
    # of the time that passes, where that is followed too.

    def along(
        self, leg: Leg, point: Sequence[PolyElement], time: PolyElement | int = 0
    ) -> Iterator[tuple[Indices, PolyElement]]:
        """What each monomial of F_source becomes along a leg."""
        replaced, flow = [*self.u], self.flow(point, time)
        replaced[leg.queue] = self.offspring(leg.queue, point, time)
        start = self.scaled(1 + self.compose(leg.switchover, flow), leg.weight)
        for indices, image in self.monomials(start, replaced).items():
            if self.vanishing and not indices and not time:
                yield indices, self.scaled(flow, leg.weight)
            else:
                yield indices, image

    def offspring(
        self, queue: int, point: Sequence[PolyElement], time: PolyElement | int = 0
    ) -> PolyElement:
        """h − 1 for a customer whom the visit serves."""
        if not self.stations[queue].is_exhaustive:
            return self._one_service(queue, point, time)
        # Whoever joins this queue is served too: h solves h = one service, with z_queue = h.
        # Newton's iteration with the slope at zero gains one order a step.
        slope = self._one_service(queue, self.u, 0).coeff(self.u[queue])
        point = [*point]
        point[queue] = self.ring.zero
        for _ in range(self.order):
            rest = self._one_service(queue, point, time) - point[queue].mul_ground(slope)
            point[queue] = self.scaled(rest, self.busy_size(queue))
        return point[queue]

    def flow(self, point: Sequence[PolyElement], time: PolyElement | int = 0) -> PolyElement:
        """Σ λ_j·(K_j(z_j) − 1): the log of what the arrivals in a unit of time generate."""
        total = self._plain_flow + time
        for queue, value in enumerate(point):
            if value is not self.u[queue]:  # most points differ from u in one or two places
                total += self._flow_of(queue, value) - self._flow_of(queue, self.u[queue])
        return total

    def routing(self, queue: int, point: Sequence[PolyElement]) -> PolyElement:
        """1 + Σ p_j·u_j generates the customer who goes on after a service."""
        route = self.stations[queue].route
        return sum((self.scaled(point[j], chance) for j, chance in route.items()), self.ring.one)

    def busy_size(self, queue: int) -> Expr:
        """The mean number of services in a visit, for each customer that it finds."""
        station = self.stations[queue]
        if not station.is_exhaustive:
            return S.One
        rejoining = station.customer_rate * station.service[0] + station.route.get(queue, 0)
        return S.One / (1 - rejoining)

    @cached_property
    def _plain_flow(self) -> PolyElement:
        return sum(map(self._flow_of, range(len(self.u)), self.u), self.ring.zero)

    def _flow_of(self, queue: int, value: PolyElement) -> PolyElement:
        station = self.stations[queue]
        if tuple(station.batch) != (1,):
            value = self.compose(station.batch, value)
        return self.scaled(value, station.arrival_rate)

    def _one_service(
        self, queue: int, point: Sequence[PolyElement], time: PolyElement | int
    ) -> PolyElement:
        arrivals = 1 + self.compose(self.stations[queue].service, self.flow(point, time))
        return self.times(arrivals, self.routing(queue, point)) - 1

    # Arithmetic on series, without the terms past our order.

    def scaled(self, series: PolyElement, parameter: Expr) -> PolyElement:
        return series if parameter == 1 else series.mul_ground(self._element[parameter])

    def times(self, left: PolyElement, right: PolyElement) -> PolyElement:
        by_degree: list[list[tuple[Indices, PolyElement]]] = [[] for _ in range(self.order + 1)]
        for term in left.items():
            by_degree[sum(term[0])].append(term)
        product, joined = self.ring.zero, self.ring.monomial_mul
        for powers, coefficient in right.items():
            for own, factor in chain(*by_degree[: self.order + 1 - sum(powers)]):
                key = joined(own, powers)
                term = factor if coefficient.is_one else factor * coefficient
                product[key] = product[key] + term if key in product else term
        product.strip_zero()
        return product

    def monomials(
        self, start: PolyElement, point: Sequence[PolyElement]
    ) -> dict[Indices, PolyElement]:
        """`start` times each monomial at this point."""
        products: dict[Indices, PolyElement] = {(): start}
        for indices in self.indices():
            if indices:
                products[indices] = self.times(products[indices[:-1]], point[indices[-1]])
        return products

    def powers(self, x: PolyElement) -> Iterator[PolyElement]:
        """x, x², …."""
        return accumulate([x] * self.order, self.times)

    def power_differences(self, x: PolyElement, y: PolyElement) -> list[PolyElement]:
        """(x^k − y^k)/(x − y) for k = 1, 2, …, also where x = y."""
        differences = [self.ring.one]
        for power in self.powers(x):
            differences.append(self.times(differences[-1], y) + power)
        return differences

    def compose(self, derivatives: Sequence[Expr], x: PolyElement) -> PolyElement:
        """f(x) − f(0), given the derivatives of f at zero from the first."""
        return self._taylor(derivatives, self.powers(x))

    def difference(
        self, derivatives: Sequence[Expr], x: PolyElement, y: PolyElement
    ) -> PolyElement:
        """The divided difference f[x, y] = (f(x) − f(y))/(x − y)."""
        return self._taylor(derivatives, self.power_differences(x, y))

    def _taylor(self, derivatives: Sequence[Expr], powers: Iterable[PolyElement]) -> PolyElement:
        total = self.ring.zero
        for k, (derivative, power) in enumerate(zip(derivatives, powers, strict=False), start=1):
            total = total + power.mul_ground(self._element[derivative] * QQ(1, factorial(k)))
        return total


@lru_cache(maxsize=2**14)
def _derivative(powers: tuple[int, ...]) -> tuple[Indices, int]:
    """The indices of a monomial, and its `_orderings`."""
    indices = tuple(j for j, n in enumerate(powers) for _ in range(n))
    return indices, _orderings(indices)


def _orderings(indices: Indices) -> int:
    """The factor between a Taylor coefficient and a derivative."""
    return prod(map(factorial, Counter(indices).values()))
