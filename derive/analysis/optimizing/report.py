"""From what a search found to its report."""

from dataclasses import replace
from typing import NamedTuple

from derive.analysis.optimizing.confirmation import Comparison
from derive.analysis.optimizing.designs import Design, Space
from derive.analysis.optimizing.objective import Objective, Outcome
from derive.errors import Unstable
from derive.model.effort import USUAL_PRECISION, Effort
from derive.reading import writer
from derive.results.improvement import OptimizeReport, QueueChange
from derive.results.notes import Caution, Notes, caution


class Finding(NamedTuple):
    """The best of the designs `tried`, which were all that there are if it is `proven`."""

    winner: Design
    tried: int
    proven: bool
    notes: list[str]


def report(
    space: Space, objective: Objective, effort: Effort, found: Finding, comparison: Comparison
) -> OptimizeReport:
    """Unless the winner's gain is clear, the model stays as it is."""
    notes, start, winner = Notes([*space.system.notes, *found.notes]), space.start, found.winner
    before, after, gain, gain_error, is_clear = comparison
    if not is_clear:
        if winner != start:
            notes.add(_doubt(comparison))
        winner, after, gain, gain_error = start, before, 0.0, None
    if after is None:
        raise Unstable(f"the model is unstable, and no stable one is among {found.tried} designs")
    _explain(notes, before, after, effort)
    for limit in space.limits.all if space.limits else ():
        if limit.of(winner.rules) >= limit.highest:
            name = space.system.queues[limit.position].name
            notes.add("the limit is the highest that was tried; no limit may be better.", name)

    names, changes = [queue.name for queue in space.system.queues], []
    for k, name in enumerate(names):
        old, old_error = (before.by_queue if before else {}).get(k, (None, None))
        new, new_error = after.by_queue.get(k, (None, None))
        rules = str(start.rules[k]), str(winner.rules[k])
        visits = start.table.count(k) or None, winner.table.count(k) or None
        changes.append(QueueChange(name, old, new, old_error, new_error, *rules, *visits))
    better = replace(space.system_of(winner), notes=())
    return OptimizeReport(
        objective=objective.title,
        method=after.method,
        before=before.value if before else None,
        after=after.value,
        before_error=before.error if before else None,
        after_error=after.error,
        gain=gain,
        gain_error=gain_error,
        improved=winner != start,
        proven=found.proven,
        tried=found.tried,
        vary=space.aspects,
        table_before=[names[k] for k in start.table] or None,
        table_after=[names[k] for k in winner.table] or None,
        measure=objective.queue_title,
        queues=changes,
        model=writer.words(better),
        notes=notes.lines(),
        run=after.run and after.run | {"seed": effort.seed},
        unit=space.system.unit,
        system=better,
    ).about(space.system, [objective.criterion.measure])


def _explain(notes: Notes, before: Outcome | None, after: Outcome, effort: Effort) -> None:
    if before is None:
        notes.add("The model is unstable as it stands, so it has no figure before.")
    elif after.lost > 1.1 * before.lost + 1e-4:
        rise = f"from {before.lost:.3g} to {after.lost:.3g}"
        notes.add(caution(f"the share of arrivals that are lost rises {rise}; see --measure loss."))
    earlier = before.notes if before else []
    warnings = [note for note in (*earlier, *after.notes) if isinstance(note, Caution)]
    for warning in warnings:
        notes.add(warning)
    enough = 2 * (effort.precision or USUAL_PRECISION) * (after.value or 0)
    if after.run and (warnings or (after.error or 0) > enough):
        notes.add("For longer runs, and so smaller errors, raise --max-seconds.")


def _doubt(comparison: Comparison) -> str:
    if comparison.gain is None or comparison.gain_error is None or comparison.gain <= 0:
        return "The best other design proved no better when it was checked, so the model stays."
    gain = f"{comparison.gain:.2g} ± {comparison.gain_error:.2g}"
    return f"The best other design gains {gain}: none within the error, so the model stays."
