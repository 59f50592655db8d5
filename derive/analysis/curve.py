"""A criterion of one system as a function of the total load."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from derive.analysis import plan
from derive.analysis.criterion import Criterion, Evaluation
from derive.analysis.methods import METHODS
from derive.errors import InputError, Unstable
from derive.model.effort import Effort
from derive.model.system import System
from derive.model.traffic import HIGHEST_LOAD, Traffic
from derive.results.bounds import UpperBound
from derive.results.exactness import least_exact
from derive.results.notes import Caution, about, caution

MOST_REMARKS = 3
"""A curve shows at most this many different notes, those of the heaviest loads."""


@dataclass
class LoadCurve:
    """Remembers the `points` that a sweep shows, and why any load that was tried had no figure."""

    system: System
    criterion: Criterion
    policy: str
    points: dict[float, Evaluation | None] = field(default_factory=dict)
    refusals: dict[float, InputError] = field(default_factory=dict)

    @cached_property
    def traffic(self) -> Traffic:
        return Traffic.of(self.system)

    @cached_property
    def edge(self) -> float:
        """No load from this one up is stable. It is infinite if every queue has a buffer."""
        return self.traffic.load * self.traffic.edge(self.system).factor

    @property
    def needs_simulation(self) -> bool:
        return bool(self._plan(self.system, "exact").missing)

    @property
    def can_simulate(self) -> bool:
        return plan.can_simulate(METHODS, self.system, self.policy)

    def is_simulated_at(self, load: float) -> bool:
        if load >= self.edge * HIGHEST_LOAD:
            return False
        steps = self._plan(self._at(load), self.policy).steps
        return any(method.exactness == "simulated" for method, _ in steps)

    def computed(self) -> "LoadCurve":
        """The same curve, on which nothing is simulated."""
        return replace(self, policy="exact")

    def _plan(self, system: System, policy: str) -> plan.Assignment:
        return plan.assign(METHODS, system, self.criterion.wanted(system), {}, policy)

    def _at(self, load: float) -> System:
        return self.system.scaled(load / self.traffic.load)

    @property
    def method(self) -> str:
        return least_exact(*(point.method for point in self.points.values() if point))

    def add_point(self, load: float, effort: Effort) -> None:
        self.points[load] = self.evaluate(load, self.criterion, effort)

    def evaluate(
        self, load: float, criterion: Criterion, effort: Effort, level: float | None = None
    ) -> Evaluation | None:
        try:
            return criterion.evaluate(self._at(load), self.policy, effort, level)
        except InputError as error:
            self.refusals[load] = error
            return None

    def is_unstable(self, load: float) -> bool:
        return load >= self.edge or isinstance(self.refusals.get(load), Unstable)

    def require_a_value(self) -> None:
        """Where every load is refused, the lightest has the real reason."""
        if not any(self.points.values()):
            raise self.refusals[min(self.points)]

    def notes(self, label: str, precision: float) -> Iterator[str]:
        loads_by_note: dict[str, list[float]] = {}
        for load, point in self.points.items():
            if load >= self.edge:
                yield self._instability(label)
                continue
            for note in _remarks(point, precision) if point else [f"{self.refusals[load]}."]:
                loads_by_note.setdefault(note, []).append(load)
        heaviest_first = sorted(loads_by_note.items(), key=lambda pair: -pair[1][-1])
        for note, loads in heaviest_first[:MOST_REMARKS]:
            yield about(f"{label}, at load {_listed(loads)}", note)
        if rest := {load for _, loads in heaviest_first[MOST_REMARKS:] for load in loads}:
            text = "there are more notes, which `derive solve --load` shows."
            is_caution = any(isinstance(n, Caution) for n, _ in heaviest_first[MOST_REMARKS:])
            yield about(f"{label}, at load {_listed(rest)}", caution(text) if is_caution else text)

    def _instability(self, label: str) -> str:
        edge = self.traffic.edge(self.system)
        text = f"{label}: unstable from load {self.edge:.6g}"
        if not edge.is_exact:
            text += " at the latest"
        if edge.queue is not None:
            rule = self.system.queues[self.system.index(edge.queue)].rule
            text += f", where queue {edge.queue!r} falls behind under {rule}"
        return f"{text}."


def _remarks(point: Evaluation, precision: float) -> list[str]:
    """The notes that bear on a point: all of them if it has no figure, and else the warnings."""
    if point.value is None:
        return point.report.notes
    remarks: list[str] = [note for note in point.report.notes if isinstance(note, Caution)]
    if isinstance(point.value, UpperBound):
        remarks.append("no run saw it happen, so the figure is an upper bound (95% confidence).")
    elif point.method == "simulated" and (point.error or 0) > precision * point.value:
        remarks.append("its share of the time ran out short of the precision; raise --max-seconds.")
    return remarks


def _listed(loads: Iterable[float]) -> str:
    return ", ".join(f"{load:g}" for load in sorted(loads))
