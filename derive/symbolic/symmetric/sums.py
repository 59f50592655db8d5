"""The cumulants of a window of station times, up to the fourth, by sums over one sequence.

With the window w, x = ψ′(0) and u = 1/(1 − wx), three sequences are defined for k ≥ 1:

    h_k = [k ≤ w] + x·(h_(k−1) + … + h_(k−w))
    g_k = Σ_(j=1…w) (x·g_(k−j) + h_(k−j)²)
    T_k = h_(k+1) + h_(k+2) + …

docs/methods/every-n.md proves each identity that is used here. The functions only add, multiply
and divide, so w, x and the sums may be numbers, rational functions or symbols.
"""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple

from derive.algebra.series import Element
from derive.symbolic.symmetric.station_times import Source

HIGHEST_ORDER = 4
"""Of the cumulants that the sums give. E[W³] needs the fourth."""

OPEN = {"A": 3, "F": 4, "Q": 4}
"""The sums that no identity removes, with the order of the first cumulant that needs each."""


class Sums(NamedTuple):
    """Sums over k ≥ 1. Every term is positive."""

    A: Element  # Σ h³
    hhT: Element  # Σ h²T
    F: Element  # Σ h⁴
    Q: Element  # Σ h³T
    hhg: Element  # Σ h²g
    hTg: Element  # Σ hTg
    gg: Element  # Σ g²


def reduced(w: Element, x: Element, A: Element, F: Element, Q: Element) -> Sums:
    """All the sums, from the three that are open.

    >>> from fractions import Fraction
    >>> reduced(2, Fraction(1, 4), Fraction(1088, 335), 0, 0).hhT
    Fraction(2112, 335)
    """
    u = 1 / (1 - w * x)
    hhT, hhTT = _next_power_sum(w, x, [A]), _next_power_sum(w, x, [F, Q])

    def times_g(with_h: Element, with_hh: Element, with_hT: Element) -> Element:
        """Σ f·g from Σ f·h, Σ f·h² and Σ f·hT, as x(1 + x)·g = h·(2u − 1 − (1 + 2x)h − 2xT)."""
        return (with_h * (2 * u - 1) - with_hh * (1 + 2 * x) - with_hT * (2 * x)) / (x * (1 + x))

    hhg, hTg = times_g(A, F, Q), times_g(hhT, Q, hhTT)
    return Sums(A, hhT, F, Q, hhg, hTg, gg=times_g(hhT / (1 + x), hhg, hTg))


def shares(w: Element, x: Element, sums: Sums) -> dict[Source, Element]:
    """The factor of each source in the cumulant of its order.

    κ₂ = e₂·Σh²
    κ₃ = e₃·Σh³ + 3e₂ψ″·Σh²T/(1 + x)
    κ₄ = e₄·Σh⁴ + 6e₃ψ″·Σh²g + 4e₂ψ‴·Σh³T/(1 + x) + e₂ψ″²·(3Σg² + 12ΣhTg/(1 + x))
    """
    return {
        Source(2, ()): _next_power_sum(w, x, []),
        Source(3, ()): sums.A,
        Source(2, (2,)): 3 * sums.hhT / (1 + x),
        Source(4, ()): sums.F,
        Source(3, (2,)): 6 * sums.hhg,
        Source(2, (3,)): 4 * sums.Q / (1 + x),
        Source(2, (2, 2)): 3 * sums.gg + 12 * sums.hTg / (1 + x),
    }


def _next_power_sum(w: Element, x: Element, known: Sequence[Element]) -> Element:
    """Σ h²T^(p−2), from the `known` Σ h^(p−j)·T^j for j < p − 2, by the power identity

    Σ_(j=0…p−2) C(p, j)·x^j·((1 + x)^(p−1−j) − x^(p−1−j))·Σ h^(p−j)·T^j
        = w·u^p·(1 − (wx)^(p−1))/(1 + x).
    """
    p, u = len(known) + 2, 1 / (1 - w * x)

    def weight(j: int) -> Element:
        return comb(p, j) * x**j * ((1 + x) ** (p - 1 - j) - x ** (p - 1 - j))

    rest = w * u**p * (1 - (w * x) ** (p - 1)) / (1 + x)
    for j, power_sum in enumerate(known):
        rest = -(power_sum * weight(j)) + rest
    return rest / weight(p - 2)
