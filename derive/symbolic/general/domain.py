"""The values of a model's names for which it makes sense, and random points among them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from math import exp, inf, log
from random import Random
from typing import NamedTuple

from sympy import Add, Expr, Rational, S, Symbol, lambdify

from derive.errors import InputError
from derive.model import distributions as known
from derive.model.system import System
from derive.symbolic.general.parameters import factorial_moments

Point = dict[Symbol, Expr]


class Condition(NamedTuple):
    """small ≤ large."""

    small: Expr
    large: Expr


class Domain(NamedTuple):
    """What must hold, apart from stability, for names that are not negative."""

    conditions: list[Condition]
    counts: list[Expr]
    """These are sizes of batches, and so whole numbers from 1 up."""
    shapes: list[Expr]
    """Of Pareto times. Each must exceed the order of any moment that is used, up to `order`."""
    order: int

    @staticmethod
    def of(system: System, order: int) -> "Domain":
        """For formulas that use the moments up to this order."""
        conditions: dict[Condition, None] = {}
        for value in dict.fromkeys(_not_negative(system, order)):
            top, bottom = value.as_numer_denom()
            terms = Add.make_args((top if bottom.is_number else top * bottom).expand())
            small = [-term for term in terms if term.could_extract_minus_sign()]
            if value.free_symbols and small:
                conditions[Condition(Add(*small), Add(*terms, *small))] = None
        batches = (q.batch for q in system.queues if isinstance(q.batch, known.Discrete))
        counts = dict.fromkeys(x for batch in batches for x in batch.values if x.free_symbols)
        parts = (part for _, time in system.times() for part in time.parts)
        shapes = dict.fromkeys(part.tail_index for part in parts if part.is_heavy_tailed)
        named_shapes = [shape for shape in shapes if shape.free_symbols]
        return Domain(list(conditions), list(counts), named_shapes, order)

    @property
    def _inequalities(self) -> list[Condition]:
        return [*self.conditions, *(Condition(S(self.order), shape) for shape in self.shapes)]

    def points(self, names: Sequence[Symbol], load: Expr, random: Random) -> Iterator[Point]:
        """Short decimals that meet the conditions and are stable, found by a random descent."""
        whole = set().union(*(count.free_symbols for count in self.counts))
        for _ in range(30):
            counts = {x: S(random.randint(2, 6)) for x in names if x in whole}
            free = [x for x in names if x not in whole]
            pairs = [Condition(load, S.One), *self._inequalities]
            sides = [[side.xreplace(counts) for side in pair] for pair in pairs]
            start = [exp(random.uniform(-2, 1)) for _ in free]
            values = _descend(lambdify(free, sides, "math", dummify=True), start, random)
            found = counts | {x: Rational(f"{v:.4g}") for x, v in zip(free, values, strict=True)}
            point = {x: found[x] for x in names}
            with suppress(TypeError):  # a division by zero cannot be compared
                if 0 <= load.xreplace(point) < 1 - Rational(1, 10**6) and self._contains(point):
                    yield point
        raise InputError(
            "found no values of the names for which the model is valid, with a total load below "
            "0.999999 at which to check it"
        )

    def _contains(self, point: Point) -> bool:
        counts = [count.xreplace(point) for count in self.counts]
        return all(count.is_Integer and count >= 1 for count in counts) and all(
            small.xreplace(point) <= large.xreplace(point) for small, large in self._inequalities
        )


def _not_negative(system: System, order: int) -> Iterator[Expr]:
    values: list[Expr] = []
    system.converted(values.append)
    yield from values
    for queue in system.queues:
        yield S.One - sum(chance for _, chance in queue.route)
        if isinstance(queue.batch, known.Moments):
            yield from (queue.batch.mean - 1, *queue.batch.conditions)
            yield from factorial_moments(queue, order)
        elif queue.batch:
            yield from (value for part in queue.batch.parts for value in part.conditions)
    for _, time in system.times():
        for part in time.parts:
            yield from part.conditions


def _descend(
    sides: Callable[..., list[tuple[float, float]]], values: list[float], random: Random
) -> list[float]:
    """`sides` gives the load and 1, and then both sides of each condition."""

    def penalty(trial: list[float]) -> float:
        """It is zero if the load is fair and every condition holds with room to spare."""
        try:
            ratios = [abs(small / large) if large else 1e9 for small, large in sides(*trial)]
        except ArithmeticError:
            return inf
        too_light = max(0.4 - ratios[0], 0)
        too_tight = (log(ratio / 0.9) + (1 if ratio > 1 else 0) for ratio in ratios if ratio > 0.9)
        return too_light + sum(too_tight)

    best, steps = penalty(values), 400 * len(values)
    for step in range(steps):
        if best == 0:
            break
        # Short steps come first, so that no term of a formula is too small to be checked.
        stride = random.choice([0.3, 0.3 + 10 * (step / steps) ** 2])
        factor, chance = exp(random.gauss(0, stride)), random.random() ** 3
        chosen = random.randrange(len(values))
        trial = [
            x * factor if k == chosen or random.random() < chance else x
            for k, x in enumerate(values)
        ]
        if (new := penalty(trial)) < best:
            values, best = trial, new
    return values
