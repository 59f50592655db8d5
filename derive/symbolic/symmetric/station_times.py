"""The equations for the joint cumulants of station times, as a sparse recurrence.

A station time θ depends on the past through the sum S of the `window` station times before it:
log E[exp(tθ) | past] = K(t) + ψ(t)·S. For older station times X…, with Bell polynomials B,

    cum(θ ×j, X…) = Σ_l B_{j,l}(ψ′, ψ″, …) · cum(S ×l, X…) + (K⁽ʲ⁾ if there is no X).

The mean of S enters only beside K⁽ʲ⁾, as e_j = K⁽ʲ⁾ + ψ⁽ʲ⁾·E[S]. So a cumulant of order 2 or more
is a sum over *sources* e_j·ψ⁽ᵃ⁾·ψ⁽ᵇ⁾·…, each times an integer power series in x = ψ′(0).
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from derive.algebra.recurrence import ONE, Recurrence, Term
from derive.algebra.series import bell_terms, partitions

Ages = tuple[int, ...]
"""Station times, by how many steps ago they ended, in ascending order."""


class Source(NamedTuple):
    """The product of e_innovation and of one derivative of ψ, of order 2 or more, for each fork."""

    innovation: int
    forks: tuple[int, ...]

    @property
    def order(self) -> int:
        return self.innovation + sum(self.forks) - len(self.forks)

    def divides(self, other: "Source") -> bool:
        return self.innovation == other.innovation and Counter(self.forks) <= Counter(other.forks)


def sources(order: int) -> list[Source]:
    """The sources of all cumulants up to an order, lowest order first."""
    return [
        Source(j, tuple(part + 1 for part in parts))
        for total in range(2, order + 1)
        for j in range(total, 1, -1)
        for parts in partitions(total - j)
    ]


def recurrence(window: int, order: int) -> Recurrence:
    """`recurrence_for` every source up to an order."""
    return recurrence_for(window, sources(order))


def recurrence_for(window: int, wanted: Sequence[Source]) -> Recurrence:
    """A recurrence whose outputs are the share of each wanted source in a cumulant of S.

    Its series (source, X) is that source's share in cum(S, …, S, X…). A source's equations read
    only those of the sources with the same innovation and some of its forks.
    """
    equations: dict[Hashable, list[Term]] = {}
    for source in sources(max(target.order for target in wanted)):
        if any(source.divides(target) for target in wanted):
            equations |= _equations(source, window)
    return Recurrence.of(equations, [(source, ()) for source in wanted])


def _equations(source: Source, window: int) -> Iterator[tuple[Hashable, list[Term]]]:
    steps = {j: list(_steps(source, j)) for j in range(1, source.order + 1)}

    def stepped(copies: int, older: Ages, sign: int = 1) -> list[Term]:
        """Copies of the newest station time beside older ones, in terms of what came before it."""
        return [(sign * n, lag, (rest, older)) for n, lag, rest in steps[copies]]

    def cumulant(*ages: int, sign: int = 1) -> list[Term]:
        """The cumulant of station times of ascending ages."""
        newest = ages.count(ages[0])
        older = tuple([age - ages[0] - 1 for age in ages[newest:]])
        terms = stepped(newest, older, sign)
        if not older and not source.forks:  # the innovation itself
            terms.append((sign, 0, ONE))
        return terms

    # Running sums: a step moves the window, which gains one station time and loses one. A few
    # terms in place of `window` is what makes a product O(N²) at the third order.
    for ages in combinations_with_replacement(range(window), source.order - 1):
        newest = ages.count(0)
        before = tuple([age - 1 for age in ages[newest:]])
        if newest:
            kept = stepped(newest, before) + stepped(newest, (*before, window - 1), -1)
        else:
            kept = [(1, 0, (source, before)), *cumulant(*before, window - 1, sign=-1)]
        yield (source, ages), cumulant(0, *ages) + kept
    # Each further copy of S is a sum over the ages in the window.
    for size in reversed(range(source.order - 1)):
        for ages in combinations_with_replacement(range(window), size):
            wider = (tuple(sorted((age, *ages))) for age in range(window))
            yield (source, ages), [(1, 0, (source, key)) for key in wider]


def _steps(source: Source, copies: int) -> Iterator[tuple[int, int, Source]]:
    """The Bell terms of `copies` newest times that divide a source: (count, power of x, rest)."""
    for count, parts in bell_terms(copies):
        forks, needed = list(source.forks), [part for part in parts if part > 1]
        if all(needed.count(part) <= forks.count(part) for part in needed):
            for part in needed:
                forks.remove(part)
            yield count, parts.count(1), Source(source.innovation, tuple(forks))
