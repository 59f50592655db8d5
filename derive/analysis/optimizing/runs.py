"""How long the simulations of a search are, from a pilot run.

Lengths count customers, not seconds, so that a seed gives the same answer on any machine.
"""

from collections.abc import Iterable
from dataclasses import replace
from math import inf
from typing import NamedTuple

from derive.analysis.optimizing.confirmation import PAIRS
from derive.analysis.optimizing.objective import Objective, Outcome
from derive.errors import Unstable
from derive.model.effort import USUAL_PRECISION, Effort
from derive.model.system import System
from derive.results.notes import Caution

PILOT_CUSTOMERS, MOST_FOR_A_DESIGN = 50_000, 10**9
CUSTOMERS_A_SECOND = 3 * 10**6
"""The simulator's speed, as it is assumed in fitting the runs into `max_seconds`."""

SEARCH_SHARE = 0.7
"""The search gets this share of the time, and the rest is for confirming the winner."""


class Runs(NamedTuple):
    searching: Effort
    """The effort of the one run that every design gets in the search."""
    confirming: Effort
    """The effort of each fresh run that confirms the winner."""


def plan(objective: Objective, systems: Iterable[System], effort: Effort, designs: int) -> Runs:
    """The runs for a search of so many `designs`. The first stable system is the pilot."""
    refusals = []
    for system in systems:
        try:
            return _from_pilot(objective, system, effort, designs)
        except Unstable as refusal:
            refusals.append(refusal)
    raise Unstable(f"{refusals[0]}; no other design that was tried is stable either")


def _from_pilot(objective: Objective, system: System, effort: Effort, designs: int) -> Runs:
    def lasting(customers: float, share: float, runs: int) -> Effort:
        """A run of this many customers, or fewer if `runs` of them overrun a share of the time."""
        most = min(share * effort.max_seconds * CUSTOMERS_A_SECOND / runs, MOST_FOR_A_DESIGN)
        count = int(max(min(customers, most), PILOT_CUSTOMERS))
        return replace(effort, customers=count, precision=None)

    precision = effort.precision or USUAL_PRECISION
    pilot = objective.evaluate(system, "simulate", lasting(0, 1, 1))
    # On common random numbers, a run with twice the error still tells designs apart.
    searching = lasting(_needed(pilot, 2 * precision), SEARCH_SHARE, designs)
    trial = objective.evaluate(system, "simulate", searching)
    each = max(_needed(trial, precision) / PAIRS, searching.customers or 0)
    if any(isinstance(note, Caution) for note in trial.notes):  # the run was too short to trust
        each = inf
    return Runs(effort.repeating(trial.run or {}), lasting(each, 1 - SEARCH_SHARE, 2 * PAIRS))


def _needed(outcome: Outcome, precision: float) -> float:
    """The customers for this precision. There is no telling if the run did not see the figure."""
    if not (outcome.run and outcome.value) or outcome.error is None:
        return inf
    if outcome.error >= outcome.value:
        return inf
    return outcome.run["customers"] * (outcome.error / outcome.value / precision) ** 2
