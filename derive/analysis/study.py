"""One question about one system, and what the methods have found for it so far."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from derive.analysis.figures import FiguresAt
from derive.model import symmetry
from derive.model.effort import Effort
from derive.model.question import Question
from derive.model.system import System
from derive.model.traffic import Traffic
from derive.numeric.moments import QueueMoments
from derive.numeric.walk.steady import SteadyState
from derive.results.exactness import least_exact
from derive.results.notes import Notes
from derive.results.reports import Number, Report, Watched
from derive.workers import Progress

FieldsByMeasure = dict[str, dict[str, Any]]
"""By the name of a measure, some of the fields of its Measure."""


@dataclass
class Study:
    """Results are keyed by a queue's position, and `path_times` by a path's.

    A simulation runs until the `watched` figures are precise: by default, those `asked` of it.
    """

    system: System
    question: Question
    effort: Effort
    asked: FiguresAt = field(default_factory=dict)
    progress: Progress | None = None
    watched: Watched | None = None

    moments: dict[int, QueueMoments] = field(default_factory=dict)
    distributions: dict[int, FieldsByMeasure] = field(default_factory=dict)
    path_times: dict[int, Number] = field(default_factory=dict)
    conservation: dict[str, float] | None = None
    polls: list[dict[str, Any]] | None = None
    simulated: Report | None = None

    @cached_property
    def notes(self) -> Notes:
        return Notes(self.system.notes)

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic.of(self.system)

    @cached_property
    def period(self) -> int:
        return symmetry.period(self.system)

    @cached_property
    def steady(self) -> SteadyState:
        return SteadyState(self.system, self.traffic)

    def record(self, indices: list[int], answers: list[QueueMoments]) -> None:
        """Keep moments. Where two methods give those of one measure, the longer list stays."""
        for index, found in zip(indices, answers, strict=True):
            known = self.moments.setdefault(index, found)
            if known is found:
                continue
            for name in ("wait", "sojourn", "cycle_time", "at_poll"):
                setattr(known, name, max(getattr(known, name), getattr(found, name), key=len))
            known.given_size |= found.given_size
            known.notes += found.notes
            known.method = least_exact(known.method, found.method)
            known.at_poll_method = least_exact(known.at_poll_method, found.at_poll_method)
            known.decomposition = known.decomposition or found.decomposition
