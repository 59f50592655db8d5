"""The factorial-moment equations, expanded by SymPy from the generating-function recursion.

Let F_s(z) generate the queue lengths at the polls of stage s. A leg of the server's tour, which is
one visit and the switchover after it, contributes

    F_target(z) += weight · R(Σ λ_j (1 − z_j)) · F_source(h_1(z), …, h_N(z)),

where h_j generates the customers that take the place of one customer of queue j. We write
z = 1 + u, expand in u and compare coefficients. A visit rule or a customer route changes only h;
the server's order changes only the list of legs.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, combinations_with_replacement
from math import factorial, prod
from typing import Any

from flint import fmpq
from sympy import QQ, Expr, S, sring
from sympy.polys.rings import PolyElement, ring

Moment = tuple[int, tuple[int, ...]]
"""(s, (j, k, …)) is f_s(j, k, …): F_s differentiated by z_j, z_k, … at z = 1. Indices ascend."""


@dataclass(frozen=True)
class Station:
    """A queue. `service` holds raw moments from the first; `route` maps queues to probabilities."""

    arrival_rate: Expr
    service: Sequence[Expr]
    discipline: str
    route: Mapping[int, Expr] = field(default_factory=dict)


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

    Coefficients are polynomials in the parameters and, for each exhaustive queue, in
    1/(1 − the mean number of customers that a service adds to that queue).
    """

    def __init__(self, stations: Sequence[Station], legs: Sequence[Leg], order: int) -> None:
        self.stations, self.legs, self.order = stations, legs, order
        values = [
            *(v for s in stations for v in (s.arrival_rate, *s.service, *s.route.values())),
            *(v for leg in legs for v in (leg.weight, *leg.switchover)),
            *map(self._busy_size, range(len(stations))),
        ]
        self.parameters, elements = sring([S(v) for v in values], domain=QQ, expand=False)
        self._element = dict(zip(values, elements, strict=True))
        self._ring, *self._u = ring([f"_u{j}" for j in range(len(stations))], self.parameters)

    def equations(self, stage: int) -> list[Equation]:
        """The equations of every order for the moments at one stage, lowest order first."""
        rows: dict[tuple[int, ...], dict[Moment, PolyElement]] = {
            indices: {} for indices in self._indices() if indices
        }
        for leg in self.legs:
            if leg.target != stage:
                continue
            for source, series in self._images(leg):
                for powers, coefficient in series.items():
                    if indices := tuple(j for j, n in enumerate(powers) for _ in range(n)):
                        term = coefficient * QQ(_orderings(indices), _orderings(source))
                        row, key = rows[indices], (leg.source, source)
                        row[key] = row[key] + term if key in row else term
        return [Equation((stage, indices), terms) for indices, terms in rows.items()]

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

    def _indices(self) -> Iterator[tuple[int, ...]]:
        for order in range(self.order + 1):
            yield from combinations_with_replacement(range(len(self.stations)), order)

    def _images(self, leg: Leg) -> Iterator[tuple[tuple[int, ...], PolyElement]]:
        """What each monomial of F_source becomes along a leg."""
        replaced = [*self._u]
        replaced[leg.queue] = self._offspring(leg.queue)
        start = self._arrivals_during(leg.switchover, self._u).mul_ground(self._element[leg.weight])
        images: dict[tuple[int, ...], PolyElement] = {(): start}
        for indices in self._indices():
            if indices:
                images[indices] = self._times(images[indices[:-1]], replaced[indices[-1]])
            yield indices, images[indices]

    def _offspring(self, queue: int) -> PolyElement:
        """h − 1 for a customer whom the visit serves."""
        if self.stations[queue].discipline != "exhaustive":
            return self._one_service(queue, self._u)
        # Whoever joins this queue is served too: h solves h = one service, with z_queue = h.
        # Newton's iteration with the slope at zero gains one order a step.
        size = self._element[self._busy_size(queue)]
        slope = self._one_service(queue, self._u).coeff(self._u[queue])
        u = [*self._u]
        u[queue] = self._ring.zero
        for _ in range(self.order):
            u[queue] = (self._one_service(queue, u) - u[queue].mul_ground(slope)).mul_ground(size)
        return u[queue]

    def _one_service(self, queue: int, u: Sequence[PolyElement]) -> PolyElement:
        station = self.stations[queue]
        moves = sum(u[j].mul_ground(self._element[p]) for j, p in station.route.items())
        return self._times(self._arrivals_during(station.service, u), self._ring.one + moves) - 1

    def _busy_size(self, queue: int) -> Expr:
        station = self.stations[queue]
        if station.discipline != "exhaustive":
            return S.One
        return S.One / (1 - station.arrival_rate * station.service[0] - station.route.get(queue, 0))

    def _arrivals_during(self, moments: Sequence[Expr], u: Sequence[PolyElement]) -> PolyElement:
        """E[exp(T · Σ λ_j u_j)] for a time T with these moments."""
        rates = (self._element[station.arrival_rate] for station in self.stations)
        flow = sum(map(PolyElement.mul_ground, u, rates))
        total = power = self._ring.one
        for k in range(1, self.order + 1):
            power = self._times(power, flow)
            total = total + power.mul_ground(self._element[moments[k - 1]] * QQ(1, factorial(k)))
        return total

    def _times(self, left: PolyElement, right: PolyElement) -> PolyElement:
        """The product, without the terms past our order."""
        by_degree: list[list[Any]] = [[] for _ in range(self.order + 1)]
        for term in left.items():
            by_degree[sum(term[0])].append(term)
        product, joined = self._ring.zero, self._ring.monomial_mul
        for powers, coefficient in right.items():
            for key, c in chain(*by_degree[: self.order + 1 - sum(powers)]):
                key, c = joined(key, powers), c if coefficient == 1 else c * coefficient
                product[key] = product[key] + c if key in product else c
        product.strip_zero()
        return product


def _orderings(indices: tuple[int, ...]) -> int:
    """The factor between a Taylor coefficient and a derivative."""
    return prod(map(factorial, Counter(indices).values()))
