"""Looking for the best design: among all of them, or else by iterated local search."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice
from math import inf
from time import monotonic

import numpy as np

from derive.analysis.optimizing.designs import Design, Space
from derive.analysis.optimizing.judges import Judge
from derive.workers import Progress

TIE = 1e-10
"""A design must be better by this share to count as better."""

FOR_A_SHORTER_TABLE = TIE / 1000
"""A shorter table may be worse by this share. All that a table can shed costs less than a TIE."""

UPHILL = 0.003
"""The search goes on from a new local best that is worse than the best of all by up to this."""

PATIENCE_PER_START = 8
"""A search descends from one start for each so much of its judge's patience, as tuned by trial."""


class OutOfTime(Exception):
    """The deadline has passed."""


class DesignSearch:
    """`best` is always the best design so far, so the search may be broken off at any moment."""

    def __init__(
        self, space: Space, judge: Judge, seed: int, deadline: float, progress: Progress | None
    ) -> None:
        self.space, self.judge, self.progress = space, judge, progress
        self.random = np.random.default_rng(seed)
        self.began, self.deadline = monotonic(), deadline
        self.scores: dict[Design, float] = {}
        self.best = space.start
        self._expected = judge.budget

    def through_all(self, designs: list[Design]) -> None:
        self._expected = len(designs) + 1
        self.score(designs)

    def locally(self, starts: list[Design]) -> None:
        """Descend from the best few starts. Then shake the design and descend again, and so on."""
        self.score(starts)
        admitted = filter(self.space.admits, dict.fromkeys([self.space.start, *starts]))
        ranked = sorted(admitted, key=lambda design: self.scores.get(design, inf))
        descents = map(self._descend, ranked[: self.judge.patience // PATIENCE_PER_START])
        current, failures = min(descents, key=self.scores.__getitem__), 0
        while failures < self.judge.patience and len(self.scores) < self.judge.budget:
            best = self.best
            found = self._descend(self.space.shaken(current, self.random))
            failures = failures + 1 if self.best == best else 0
            if self.scores[found] <= max(self._lowest * (1 + UPHILL), self.scores[current]):
                current = found

    def score(self, designs: Iterable[Design]) -> None:
        new = (design for design in dict.fromkeys(designs) if design not in self.scores)
        for batch in self._batches(new):
            for design, score in zip(batch, self.judge.scores(batch), strict=True):
                self.scores[design] = score
                if self._is_better(design, self.best):
                    self.best = design
            self._check_clock()

    @property
    def _lowest(self) -> float:
        return self.scores.get(self.best, inf)

    def _is_better(self, design: Design, other: Design) -> bool:
        """In a tie the model's own design stays, and else the shorter table wins."""
        score, rival = self.scores[design], self.scores.get(other, inf)
        if other != self.space.start and len(design.table) < len(other.table):
            return score <= rival * (1 + FOR_A_SHORTER_TABLE) < inf or score < rival
        return score < rival * (1 - TIE)

    def _descend(self, design: Design) -> Design:
        """Step to the best neighbour of the first batch that has a better one, until none has."""
        self.score([design])
        while len(self.scores) < self.judge.budget:
            tables = self.judge.promising(design, self.space.other_tables(design, self.random))
            for batch in self._batches(chain(self.space.other_rules(design, self.random), tables)):
                self.score(batch)
                leader = min(batch, key=self.scores.__getitem__)
                if self._is_better(leader, design):
                    design = leader
                    break
                if len(self.scores) >= self.judge.budget:
                    return design
            else:
                return design
        return design

    def _batches(self, designs: Iterator[Design]) -> Iterator[list[Design]]:
        while batch := list(islice(designs, self.judge.batch)):
            yield batch

    def _check_clock(self) -> None:
        now = monotonic()
        if now >= self.deadline:
            raise OutOfTime
        if self.progress:
            by_clock = (now - self.began) / (self.deadline - self.began)
            self.progress(min(max(by_clock, len(self.scores) / self._expected), 1))
