"""Means over the size X of a job, which PS and SJF need. B is the size of another job."""

from dataclasses import dataclass
from math import factorial

from sympy import Add, Dummy, Expr, Poly, S, Symbol, factor

from derive.model import distributions as known
from derive.model.queue import Queue
from derive.symbolic.general.parts import Integral, Parts

MOST_CLOSED_PHASES = 8
MOST_CLOSED_SIZES = 30
"""Past these, the closed form of an Erlang or an empirical service is too long to help."""


@dataclass(frozen=True)
class Vocabulary:
    """What an integrand is made of. The lists are by k, and start with a 0.

    `under` is E[B^k; B < X], `upto` is E[B^k; B ≤ X] and `capped` is E[min(B, X)^k]. `rate` is the
    queue's arrival rate. `renewal` is ∫m², where m = G + λG∗m and G(x) = P(B > x).
    """

    under: list[Expr]
    upto: list[Expr]
    capped: list[Expr]
    rate: Expr
    renewal: Expr

    @staticmethod
    def of(order: int) -> "Vocabulary":
        def named(letter: str) -> list[Expr]:
            return [S.Zero, *(Dummy(f"{letter}{k}") for k in range(1, order + 1))]

        return Vocabulary(named("U"), named("V"), named("M"), Dummy("lam"), Dummy("m"))


class SizeMeans:
    """Closed forms for constant, empirical, exponential, Erlang and uniform services."""

    def __init__(self, index: int, queue: Queue, words: Vocabulary, parts: Parts) -> None:
        self.index, self.queue, self.words, self.parts = index, queue, words, parts
        self.upto = words.upto if isinstance(queue.service, known.Discrete) else words.under
        self._means: dict[Expr, Expr] = {}

    def average(self, polynomial: Expr) -> Expr:
        """Of a polynomial in the vocabulary, whose coefficients are the model's."""
        letters = [*self.words.under[1:], *self.words.upto[1:], *self.words.capped[1:]]
        split = (term.as_independent(*letters, as_Add=False) for term in Add.make_args(polynomial))
        return Add(*(outside * self.mean(inside) for outside, inside in split))

    def mean(self, integrand: Expr) -> Expr:
        if integrand not in self._means:
            closed = integrand if integrand.is_number else self._closed(integrand)
            if closed is None:
                closed = self.parts.numbered(Integral(self.index, integrand), "J")
            self._means[integrand] = closed
        return self._means[integrand]

    def _closed(self, integrand: Expr) -> Expr | None:
        service, rate, words = self.queue.service, self.queue.arrival_rate, self.words
        if integrand == words.renewal and service.mean == 0:
            return S.Zero
        if integrand == words.renewal:
            is_exponential = isinstance(service, known.Gamma) and service.scv == 1
            return service.mean / (2 - 2 * rate * service.mean) if is_exponential else None
        match service:
            case known.Discrete(values) if len(values) == 1 or (
                len(values) <= MOST_CLOSED_SIZES and all(x.is_number for x in values)
            ):
                total = Add(*(weight for _, weight in service.weighted))
                chances = [(x, weight / total) for x, weight in service.weighted]
                return Add(
                    *(p * integrand.xreplace(self._discrete(chances, x)) for x, p in chances)
                )
            case _ if integrand.has(words.rate):
                return None
            case known.Gamma(mean, scv) if (1 / scv).is_Integer and 1 / scv <= MOST_CLOSED_PHASES:
                return self._erlang(integrand, int(1 / scv), mean * scv)
            case known.Uniform(low, high):
                x, width = Dummy(), high - low
                under = [(x**k - low**k) / (k * width) for k in range(1, len(words.under) + 1)]
                inside = Poly(self._continuous(integrand, x, under, (high - x) / width), x)
                area = inside.integrate().as_expr()
                return factor((area.xreplace({x: high}) - area.xreplace({x: low})) / width)
        return None

    def _discrete(self, chances: list[tuple[Expr, Expr]], x: Expr) -> dict[Expr, Expr]:
        """The vocabulary at the size x, given each size with its chance."""
        smaller = [(y, p) for y, p in chances if y != x and y < x]
        tied = Add(*(p for y, p in chances if y == x))
        not_smaller = 1 - Add(*(p for _, p in smaller))
        meanings = {self.words.rate: self.queue.arrival_rate}
        for k in range(1, len(self.words.under)):
            under = meanings[self.words.under[k]] = Add(*(p * y**k for y, p in smaller))
            meanings[self.words.upto[k]] = under + x**k * tied
            meanings[self.words.capped[k]] = under + x**k * not_smaller
        return meanings

    def _erlang(self, integrand: Expr, phases: int, scale: Expr) -> Expr:
        """With x in units of the scale and e = exp(−x), everything is a polynomial in both."""
        x, e = Dummy(), Dummy()

        def above(count: int) -> Expr:
            return e * Add(*(x**n / factorial(n) for n in range(count)))

        moments = [1, *self.queue.service.moments(len(self.words.under) - 1)]
        under = [moment * (1 - above(phases + k)) for k, moment in enumerate(moments)]
        inside = self._continuous(integrand, x * scale, under, above(phases))
        density = e * x ** (phases - 1) / factorial(phases - 1)
        terms = Poly(inside * density, x, e).terms()
        return factor(Add(*(c * factorial(n) / S(m) ** (n + 1) for (n, m), c in terms)))

    def _continuous(self, integrand: Expr, x: Expr, under: list[Expr], above: Expr) -> Expr:
        orders, words = range(1, len(self.words.under)), self.words
        return integrand.xreplace(
            {words.under[k]: under[k] for k in orders}
            | {words.capped[k]: under[k] + x**k * above for k in orders}
        )


def describe(integral: Integral, queue: str) -> str:
    """The definition of an integral, in plain text."""
    if integral.is_renewal:
        return (
            "the integral of m(x)**2 over x > 0, where m = G + lam*(G convolved with m); lam is "
            f"the arrival rate and G(x) = P(B > x) for a service B at queue {queue!r}"
        )
    words = {x: Symbol(x.name) for x in integral.integrand.free_symbols}
    meanings = [_meaning(name) for name in sorted(x.name for x in words)]
    return (
        f"the mean over X of {integral.integrand.xreplace(words)}, where {', '.join(meanings)}, "
        f"and B and X are independent services at queue {queue!r}"
    )


def _meaning(name: str) -> str:
    if name == "lam":
        return "lam is the arrival rate"
    power = "" if name[1:] == "1" else f"**{name[1:]}"
    patterns = {"U": "E[B{}; B < X]", "V": "E[B{}; B <= X]", "M": "E[min(B, X){}]"}
    return f"{name} = {patterns[name[0]].format(power)}"
