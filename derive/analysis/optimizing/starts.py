"""The designs that a local search starts from."""

from contextlib import suppress

import numpy as np

from derive import budgets
from derive.analysis.optimizing.designs import Design, Space
from derive.analysis.optimizing.judges import ByIntervals
from derive.analysis.optimizing.search import DesignSearch, OutOfTime

MOST_SCREENED, SCREENING_PATIENCE = 40, 8
"""A slow judge gets so many starts, from a search by mean waits with this `Judge.patience`."""


def by_rule(space: Space, guide: ByIntervals) -> list[Design]:
    """The tables of the square-root rule, under each first guess at the queues' rules."""
    designs: list[Design] = []
    for rules in space.first_rules():
        frequencies = guide.intervals.frequencies(rules, guide.objective.costs)
        designs += space.first_designs(rules, frequencies)
    return designs


def screened(space: Space, guide: ByIntervals, seed: int, deadline: float) -> list[Design]:
    """A few starts for a slow judge: the guide's best tables, under each guess at the rules."""
    tables, guesses = [space.start.table], space.first_rules()
    if space.varies_table:
        aspects = [aspect for aspect in space.aspects if aspect != "limits"]
        plain = Space(space.system, aspects, space.longest if "table" in aspects else None)
        designs = by_rule(plain, guide)
        brief = ByIntervals(
            guide.intervals, guide.objective, budgets.DESIGNS_BY_THE_GUIDE, SCREENING_PATIENCE
        )
        search = DesignSearch(plain, brief, seed, deadline, None)
        with suppress(OutOfTime):
            search.locally(designs)
        tables = [x.table for x in (search.best, designs[0], *ranked(plain, guide, designs))]
    starts = (Design(table, rules) for table in dict.fromkeys(tables) for rules in guesses)
    return [design for design in starts if space.admits(design)][: max(MOST_SCREENED, len(guesses))]


def ranked(space: Space, guide: ByIntervals, designs: list[Design]) -> list[Design]:
    """The designs in the order of the guide's scores, with the most promising first."""
    if not space.varies_table:
        return designs
    return [designs[k] for k in np.argsort(guide.scores(designs), kind="stable")]
