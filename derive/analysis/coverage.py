"""The terms in which a method declares what it covers."""

from collections.abc import Callable
from dataclasses import dataclass

from derive.analysis.figures import Figure, FiguresAt, Gaps, queues_of
from derive.analysis.study import Study
from derive.model.distributions import Family
from derive.model.features import Feature
from derive.model.queue import Queue
from derive.model.system import System
from derive.results.reports import TransientReport


@dataclass(frozen=True)
class Method:
    """A way to compute `figures`, for systems that have no features but its `features`.

    If it needs more than their moments, it says which families of distributions it `knows`.
    `incompatible` are pairs of those that it cannot take together. `why_unfit` gives the cause if
    a system has the wrong size or shape, and `unavailable_at` what it cannot give at one queue.

    A method that is not `is_quick` for a system gives only what was asked for, and goes after one
    that is. For the figures at which an approximation is `unreliable`, a simulation is preferred.
    """

    name: str
    exactness: str
    figures: frozenset[Figure]
    features: frozenset[Feature]
    steady: Callable[[Study, FiguresAt], None] | None = None
    transient: Callable[[Study, int, bool], TransientReport] | None = None
    knows: Callable[[Family], bool] | None = None
    incompatible: tuple[tuple[Feature, Feature], ...] = ()
    why_unfit: Callable[[System], str | None] = lambda system: None
    unavailable_at: Callable[[System, Queue], Gaps] = lambda system, queue: {}
    is_quick: Callable[[System], bool] = lambda system: True
    unreliable: Callable[[System], FiguresAt] = lambda system: {}

    def obstacles(self, system: System, transient: bool = False) -> list[str]:
        """What keeps this method from the whole system. Empty if nothing does."""
        present = system.transient_features if transient else system.features

        def named(feature: Feature) -> str:
            queue = present[feature]
            return feature.value if queue is None else f"{feature.value} (queue {queue!r})"

        if undeclared := [named(feature) for feature in present if feature not in self.features]:
            return undeclared
        if self.knows:
            for family in system.transient_families if transient else system.families:
                if not self.knows(family):
                    return [f"the distribution {family.text}"]
        for first, second in self.incompatible:
            if first in present and second in present:
                return [f"{named(first)} beside {named(second)}"]
        cause = self.why_unfit(system)
        return [cause] if cause else []

    def share(self, system: System, wanted: FiguresAt) -> FiguresAt:
        """The part of what is wanted that this method gives."""
        share = {figure: set(wanted[figure]) for figure in wanted if figure in self.figures}
        if not share or self.obstacles(system, Figure.TRANSIENT in share):
            return {}
        for index in queues_of(share):
            for figure in self.unavailable_at(system, system.queues[index]):
                share.get(figure, set()).discard(index)
        return {figure: indices for figure, indices in share.items() if indices}
