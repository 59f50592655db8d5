"""What a search may vary: every design, good ones to start from, and the neighbours of one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product
from math import inf
from typing import NamedTuple

import numpy as np

from derive.analysis.optimizing import tables
from derive.analysis.optimizing.limits import Limits
from derive.analysis.optimizing.tables import PollingTable
from derive.errors import InputError, choice
from derive.model.amounts import whole
from derive.model.features import Feature
from derive.model.question import several
from derive.model.rules import GATED_OR_EXHAUSTIVE, Discipline, Rule
from derive.model.system import System
from derive.model.traffic import Floats
from derive.model.values import place
from derive.numeric.equations.intervals import Rules

ASPECTS = ("table", "order", "discipline", "limits")
MOST_SEARCHED_QUEUES = 200
USUAL_TABLE, LONGEST_TABLE = 30, 400

DOUBLING_CHANCE, SHAKE_CHANGES = 0.2, (2, 6)
"""A shake doubles the table with this chance, and draws its number of changes from this half-open
range. Both are tuned by trial."""


class Design(NamedTuple):
    """An empty `table` stands for the model's own server, if that is in random order."""

    table: PollingTable
    rules: Rules


class Space:
    """The designs that `vary` allows. The model's own, the `start`, need not be among them."""

    def __init__(self, system: System, vary: str | Iterable[str], longest: int | None) -> None:
        self.system, self.size = system, len(system.queues)
        self.aspects = _aspects(vary)
        if self.size > MOST_SEARCHED_QUEUES:
            raise InputError(
                f"{self.size} queues are past the limit of {MOST_SEARCHED_QUEUES} for a search"
            )
        self.varies_table = "table" in self.aspects or "order" in self.aspects
        self.longest = self._longest(longest)
        self.limits = Limits(system) if "limits" in self.aspects else None
        if self.limits and not self.limits.all:
            raise InputError(
                "vary: no queue has a limit to vary; write one as in gated(k=8), "
                "exhaustive(time=40) or fixed(window=30)"
            )
        if self.varies_table:
            system.with_table(range(self.size))  # it refuses switchovers that fit one table only
        # A global gate closes as the table starts, and a fixed offset is counted from then.
        self.start_matters = bool({Feature.GLOBAL_GATE, Feature.OFFSET} & set(system.features))
        between = system.switchovers.between if system.switchovers else None
        self.instant_returns = [k for k in range(self.size) if between and not between(k, k).mean]
        """The queues that the server can poll twice with no time in between."""
        table = b"" if system.server.is_random else bytes(system.server.stages)
        self.start = Design(table, tuple(queue.visit for queue in system.queues))

    def system_of(self, design: Design) -> System:
        system = self.system
        if design.table != self.start.table:
            system = system.with_table(list(design.table))
        if design.rules != self.start.rules:
            pairs = zip(system.queues, design.rules, strict=True)
            system = replace(system, queues=tuple(queue.with_rule(rule) for queue, rule in pairs))
        return system

    def count(self) -> float:
        """About how many designs there are. Limits have no last value."""
        if self.limits:
            return inf
        total = tables.count(self.size, self.longest) if self.varies_table else 1
        if self.varies_table and self.start_matters:
            total *= self.longest
        return total * 2**self.size if "discipline" in self.aspects else total

    def every(self) -> Iterator[Design]:
        """Every design, with the shorter tables first so that they win a tie."""
        choices = [[rule] for rule in self.start.rules]
        if "discipline" in self.aspects:
            choices = [
                [rule.under(name) for name in GATED_OR_EXHAUSTIVE] for rule in self.start.rules
            ]
        for table in self._every_table() if self.varies_table else [self.start.table]:
            for rules in product(*choices):
                if (design := self._design(table, rules)).table == table or not self.varies_table:
                    yield design

    def first_rules(self) -> list[Rules]:
        """First guesses at the rules: the model's, one discipline everywhere, and other limits."""
        found = [self.start.rules]
        if "discipline" in self.aspects:
            found += [tuple(rule.under(name) for rule in found[0]) for name in GATED_OR_EXHAUSTIVE]
        if self.limits:
            found += self.limits.first(self.start.rules)
        return list(dict.fromkeys(found))

    def first_designs(self, rules: Rules, frequencies: Floats) -> Iterator[Design]:
        """The tables of the square-root rule, of every length, after the plain cycle."""
        if not self.varies_table:
            yield Design(self.start.table, rules)
            return
        yield Design(bytes(range(self.size)), rules)
        for length in range(self.size, self.longest + 1):
            for table in tables.by_square_root(frequencies, length):
                yield self._design(table, rules)

    def admits(self, design: Design) -> bool:
        return not self.varies_table or 0 < len(design.table) <= self.longest

    def other_rules(self, design: Design, random: np.random.Generator) -> Iterator[Design]:
        """The neighbours with the same table, in random order."""
        rules, found = design.rules, []
        if "discipline" in self.aspects:
            for (k, rule), name in product(enumerate(rules), GATED_OR_EXHAUSTIVE):
                found.append((*rules[:k], rule.under(name), *rules[k + 1 :]))
        if self.limits:
            found += self.limits.changed(rules)
        for k in random.permutation(len(found)):
            if found[k] != rules:
                yield self._design(design.table, found[k])

    def other_tables(self, design: Design, random: np.random.Generator) -> Iterator[Design]:
        """The neighbours with the same rules, in random order."""
        if self.varies_table:
            for table in tables.changed(design.table, self.size, self.longest, random):
                yield self._design(table, design.rules)

    def shaken(self, design: Design, random: np.random.Generator) -> Design:
        """A few random changes at once, to leave a design that no single one improves."""
        can_double = self.varies_table and 2 * len(design.table) <= self.longest
        if can_double and random.random() < DOUBLING_CHANCE:
            design = Design(2 * design.table, design.rules)  # so that its two rounds may differ
        for _ in range(random.integers(*SHAKE_CHANGES)):
            kinds = self.other_rules(design, random), self.other_tables(design, random)
            options = [other for kind in kinds if (other := next(kind, None))] or [design]
            design = options[random.integers(len(options))]
        return design

    def _every_table(self) -> Iterator[PollingTable]:
        firsts = range(self.size if self.start_matters else 1)
        for length, first in product(range(self.size, self.longest + 1), firsts):
            for table in tables.starting_at(first, self.size, length):
                if table == self._spelled(table):
                    yield table

    def _design(self, table: PollingTable, rules: Rules) -> Design:
        """The design with its table in canonical form, less the entries that change nothing.

        A visit that empties its queue leaves nothing for a second poll at the same instant.
        """
        if not self.varies_table or not table:
            return Design(table, rules)
        idle = {k for k in self.instant_returns if rules[k] == Rule(Discipline.EXHAUSTIVE)}
        if idle:
            # The first entry follows the last, unless the round starts with a gate or an offset.
            before = [None if self.start_matters else table[-1], *table]
            kept = (k for k, last in zip(table, before, strict=False) if k != last or k not in idle)
            table = bytes(kept) or table[:1]
        return Design(self._spelled(table), rules)

    def _spelled(self, table: PollingTable) -> PollingTable:
        return table if self.start_matters else tables.canonical(table)

    def _longest(self, given: int | None) -> int:
        if "table" not in self.aspects:
            if given is not None:
                raise InputError("longest: it is the length of a table, so vary the table too")
            return self.size
        if given is None:
            return USUAL_TABLE if self.size < USUAL_TABLE else 2 * self.size
        with place("longest"):
            longest = whole(given, 1, LONGEST_TABLE)
            if longest < self.size:
                raise InputError(f"a table needs an entry for each of the {self.size} queues")
        return longest


def _aspects(vary: str | Iterable[str]) -> list[str]:
    words = [word for given in several(vary) for word in str(given).split(",")]
    if not words:
        raise InputError(f"vary: say what may change, from {', '.join(ASPECTS)}")
    named = {choice(word, ASPECTS, "vary") for word in words}
    return [aspect for aspect in ASPECTS if aspect in named]
