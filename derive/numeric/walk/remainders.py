"""The limit of an endless walk, from its first few cycles.

The steady state is an infinite product, with a factor for each cycle of the past. Its marks tend to
0 geometrically, and in heavy traffic slowly. After a few cycles they shrink along one direction
only, which a single number u measures: see `SteadyState._coordinate`. The logarithm of the product
of all cycles still to come, the *remainder*, is then a smooth function H(u), with H(0) = 0.

A cycle that takes u from u₁ to u₂ has the logarithm H(u₁) − H(u₂). So a few cycles tell us H, and
spare the long approach to u = 0. With a heavy tail H is less smooth at 0, which takes
more cycles.
"""

from collections.abc import Callable
from itertools import accumulate, count

import numpy as np

from derive.numeric.analytic import Logarithm
from derive.numeric.arithmetic import Arithmetic, Pairs, PowerSeries
from derive.numeric.special import Array
from derive.numeric.walk.backwards import SwitchoverProduct, Walk
from derive.numeric.walk.tour import State

Coordinate = Callable[[State], Array]

EXTRAPOLATION_NODES = 6
"""How many values of u an extrapolation uses. More gain nothing, as faster modes then decide."""

NODE_RATIO = 0.7
"""Each node of an extrapolation is at most this share of the last. Nearer ones magnify rounding."""

WORTH_DROPPING = 0.75
"""Finished columns are dropped once only this share is left, since dropping copies the others."""

PATIENT_CYCLES, EASING, LOOSEST = 40, 1.1, 1e-7
"""High orders in heavy traffic round worse than the tolerance allows. So after so many cycles, a
series has its tolerance eased by this factor in each cycle, up to this much."""

LOG1P = Logarithm()


def close_series(
    walk: Walk, total: SwitchoverProduct, coordinate: Coordinate, tolerance: float
) -> Array:
    """The limit of the excess, for series. `total` is the product so far.

    Arrays have the shape (…, order + 1, columns). Terms that do not settle are NaN.
    """
    arithmetic, after = walk.state.arithmetic, coordinate(walk.state)
    estimate, loosest = np.full_like(after, np.nan), tolerance + LOOSEST
    rounding = np.maximum(np.arange(after.shape[-2])[:, None] / 4, 1) ** 2  # grows with the order
    for cycles in count():
        factor = walk.cycle()
        before, after = after, coordinate(walk.state)
        total = total.times(arithmetic, factor)
        remainder = _series_remainder(arithmetic, _logarithm(arithmetic, factor), before, after)
        limit = _excess(walk, total, remainder)
        is_settled = abs(limit - estimate) <= tolerance * rounding * abs(limit)
        if is_settled.all() or tolerance > loosest or not _is_finite(total).all():
            break
        estimate = limit
        if cycles > PATIENT_CYCLES:
            tolerance *= EASING
    return np.where(np.logical_and.accumulate(is_settled, axis=-2), limit, np.nan)


def _series_remainder(arithmetic: Arithmetic, step: Array, before: Array, after: Array) -> Array:
    """H(after), given the logarithm of one cycle: step = H(before) − H(after).

    Write H(u) = Σ h_n·uⁿ. The series uⁿ starts at τⁿ, so the coefficient of τⁿ in what is left of
    `step` gives h_n, one n after the other. Both series u are first divided by the leading
    coefficient of one, lest their powers overflow or vanish.
    """
    size = abs(before[..., 1, :])
    size = size[:2].max(axis=0) if isinstance(arithmetic, Pairs) else size
    size = np.where(size > 0, size, 1)
    earlier, later = _powers(arithmetic, before / size), _powers(arithmetic, after / size)
    step, remainder = step.copy(), np.zeros_like(step)
    for n in range(1, step.shape[-2]):
        power = later[n - 1][..., n:, :]
        fall = earlier[n - 1][..., n:, :] - power
        leading = fall[..., :1, :]
        coefficient = np.where(leading != 0, step[..., n : n + 1, :] / leading, 0)
        step[..., n:, :] -= coefficient * fall
        remainder[..., n:, :] += coefficient * power
    return remainder


def _powers(arithmetic: Arithmetic, u: Array) -> Array:
    """u, u², …, up to the order of the series."""
    if isinstance(arithmetic, PowerSeries):
        return arithmetic.powers(u).reshape(-1, *u.shape).copy()
    return np.array(list(accumulate([u] * (u.shape[-2] - 1), arithmetic.times)))


def extrapolate(
    walk: Walk,
    total: SwitchoverProduct,
    coordinate: Coordinate,
    tolerance: float,
    relaxation: float,
) -> Array:
    """The limit of the excess, for values. `total` is the product so far.

    The walk goes on cycle by cycle. Whenever u has shrunk enough, which takes fewer cycles than the
    `relaxation` time, it becomes a node of the extrapolation to u = 0. A column is finished when
    two estimates in a row agree within the `tolerance`, or when it diverges.
    One that diverges or never settles gives NaN.
    """
    arithmetic, limits = walk.state.arithmetic, np.full_like(total.exponent, np.nan)
    columns, is_open = np.arange(limits.shape[-1]), np.ones(limits.shape[-1], bool)
    scheme, waited = _Neville(coordinate(walk.state)), 0
    for _ in range(round(200 + 60 * relaxation)):  # by then, u itself is lost in rounding
        factor = walk.cycle()
        total, u = total.times(arithmetic, factor), coordinate(walk.state)
        scheme.gained += _logarithm(arithmetic, factor)
        is_open &= _by_column(_is_finite(total) & np.isfinite(u))
        waited += 1
        if waited > relaxation or not (abs(u) > NODE_RATIO * abs(scheme.nodes[0])).any():
            remainder, change = scheme.add(u)
            is_settled = is_open & _by_column(change <= tolerance * _scale(walk, total, remainder))
            if is_settled.any():
                done = np.flatnonzero(is_settled)
                limits[..., columns[done]] = _excess(walk, total.of(done), remainder[..., done])
            is_open, waited = is_open & ~is_settled, 0
        if not is_open.any():
            break
        if is_open.mean() < WORTH_DROPPING or not np.isfinite(u).all():
            left = np.flatnonzero(is_open)
            walk.keep(left)
            scheme.keep(left)
            total, columns, is_open = total.of(left), columns[left], is_open[left]
    return limits


class _Neville:
    """The logarithm of the product as a polynomial in u, taken at u = 0 by Neville's scheme.

    `nodes` are values of u, the newest first, and `remainders[j]` is H there by the first j + 1
    of them. `gained` is what the logarithm has grown by since.
    """

    def __init__(self, u: Array) -> None:
        self.nodes, self.remainders, self.gained = [u], [np.zeros_like(u)], np.zeros_like(u)

    def add(self, u: Array) -> tuple[Array, Array]:
        """H(u), and its distance from what the last node gave."""
        older = [remainder - self.gained for remainder in self.remainders]
        newer = [np.zeros_like(u)]
        for node, old in zip(self.nodes[: EXTRAPOLATION_NODES - 1], older, strict=False):
            newer.append(newer[-1] + (newer[-1] - old) * (u / (node - u)))
        self.nodes, self.remainders = [u, *self.nodes[: EXTRAPOLATION_NODES - 1]], newer
        self.gained = np.zeros_like(u)
        return np.where(u == 0, 0, newer[-1]), np.where(u == 0, 0, abs(newer[-1] - older[-1]))

    def keep(self, columns: Array) -> None:
        self.nodes = [node.take(columns, axis=-1) for node in self.nodes]
        self.remainders = [remainder.take(columns, axis=-1) for remainder in self.remainders]
        self.gained = self.gained.take(columns, axis=-1)


def _scale(walk: Walk, total: SwitchoverProduct, remainder: Array) -> Array:
    """The error in the remainder that would change the excess by its own size."""
    size = abs(total.exponent + remainder) + abs(total.product)
    if walk.vanishing:
        return size
    if isinstance(walk.state.arithmetic, Pairs):  # the divided difference may be of any size
        return np.vstack([np.minimum(size[:2], 1), size[2]])
    so_far = np.exp(total.exponent.real) * abs(1 + total.product)
    return np.minimum(size, 1) / np.clip(so_far, 1e-10, 1)


def _excess(walk: Walk, total: SwitchoverProduct, remainder: Array) -> Array:
    whole = SwitchoverProduct(total.exponent + remainder, total.product)
    return whole.exponent if walk.vanishing else whole.excess(walk.state.arithmetic)


def _logarithm(arithmetic: Arithmetic, factor: SwitchoverProduct) -> Array:
    if not factor.product.any():
        return factor.exponent
    return factor.exponent + arithmetic.apply(LOG1P, factor.product)


def _is_finite(total: SwitchoverProduct) -> Array:
    return np.isfinite(total.exponent + total.product)


def _by_column(holds: Array) -> Array:
    return np.logical_and.reduce(holds) if holds.ndim > 1 else holds
