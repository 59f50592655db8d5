"""The formulas of Kudoh, Takagi and Hashida beside ours, by exact symbolic equality."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from sympy import QQ, Expr, Symbol, field

from derive.algebra.linear import fixed_point
from derive.literature import symmetric_formulas as paper
from derive.literature.comparison import Comparison, identical, verdict
from derive.model.rules import Discipline
from derive.symbolic.listing import named_system
from derive.symbolic.symmetric import factorial, limits
from derive.symbolic.symmetric.every_n import limits as every_n_limits
from derive.symbolic.symmetric.every_n.formula import EveryN, every_n
from derive.symbolic.symmetric.expressions import expression
from derive.symbolic.symmetric.one_n import Formulas

Families = Mapping[str, list[Formulas]]
"""For each discipline, the formulas for N = 1, 2, …."""


class Items(NamedTuple):
    """The numbers of the paper's equations for one discipline."""

    mean_lengths: str
    second_factorial: str
    mean: str
    heavy_traffic: str
    second_moments: tuple[str, ...]  # for N = 1, 2, …


ITEMS = {
    "exhaustive": Items("10", "13", "14", "30a", ("28a", "16a", "16b", "16c")),
    "gated": Items("19", "21", "25", "30b", ("28b", "26a", "26b", "26c")),
}

HEAVY_TRAFFIC_FROM = {"exhaustive": 2, "gated": 1}
"""The least N. One exhaustive queue is M/G/1: 28a has 1/2 where 30a would have 2/3."""


@cache
def for_every_n(discipline: str) -> EveryN:
    """Two moments. Many comparisons need them, so they are derived once."""
    return every_n(Discipline(discipline))


def comparisons(families: Families) -> Iterator[Comparison]:
    for discipline, family in families.items():
        items = ITEMS[discipline]
        yield _mean_lengths(items.mean_lengths, discipline, 4)
        second_factorials = {n: _second_factorial(n, discipline) for n in range(1, 7)}
        yield _compare(items.second_factorial, f"f_i(i,i), {discipline}", second_factorials)
        means = {one.queues: expression(one.moment(1), one.queues) for one in family}
        yield _compare(items.mean, f"E[W], {discipline}", means)
        for item, one in zip(items.second_moments, family, strict=False):
            second = expression(one.moment(2), one.queues)
            yield _compare(item, f"E[W^2], {discipline}", {one.queues: second})
        yield heavy_traffic(discipline, family)


def heavy_traffic(discipline: str, family: list[Formulas]) -> Comparison:
    """The conjecture must be the limit of the formula for every N, and of each in the family."""
    item, least = ITEMS[discipline].heavy_traffic, HEAVY_TRAFFIC_FROM[discipline]
    printed, ours = paper.PRINTED[item], heavy_traffic_limit(discipline)
    is_borne_out = all(map(heavy_traffic_holds, family[least - 1 :]))
    return Comparison(
        paper.SOURCE,
        item,
        f"heavy traffic, {discipline}, proved for {proved_for(discipline)}",
        "exact",
        verdict(identical([(printed, ours)]) and is_borne_out),
        str(printed),
        str(ours),
        witness=f"the formulas for each N from {least} to {len(family)}",
    )


def proved_for(discipline: str) -> str:
    least = HEAVY_TRAFFIC_FROM[discipline]
    return "every N" if least == 1 else f"every N >= {least}"


def heavy_traffic_limit(discipline: str) -> Expr:
    """That of (1 − Nρ)²·E[W²], for every N and in the paper's symbols."""
    limit = every_n_limits.heavy_traffic(for_every_n(discipline), 2).as_expr()
    totals = {Symbol("R"): paper.N * paper.r, Symbol("m2"): paper.N * paper.lam * paper.b2}
    return sum(term.factor() for term in limit.subs(totals).args)


def heavy_traffic_holds(formulas: Formulas) -> bool:
    conjecture = paper.PRINTED[ITEMS[formulas.discipline].heavy_traffic]
    return identical(
        [(conjecture.subs(paper.N, formulas.queues), limits.heavy_traffic(formulas, 2))]
    )


def _compare(item: str, subject: str, ours: Mapping[int, Expr]) -> Comparison:
    """A printed formula against ours for some values of N."""

    def matches(formula: Expr) -> bool:
        return identical((formula.subs(paper.N, n), value) for n, value in ours.items())

    first, last = min(ours), max(ours)
    scope, shown = f"N={last}", str(ours[last])
    if first < last:
        scope, shown = f"checked for {first} <= N <= {last}", f"at N={last}: {shown}"
    printed = paper.PRINTED[item]
    status, corrected, note = verdict(matches(printed)), None, None
    if item in paper.CORRECTED:
        formula, note = paper.CORRECTED[item]
        status, corrected = verdict(matches(printed), matches(formula)), str(formula)
    subject = f"{subject}, {scope}"
    return Comparison(
        paper.SOURCE, item, subject, "exact", status, str(printed), shown, corrected, note
    )


def _second_factorial(queues: int, discipline: str) -> Expr:
    return paper.lam**2 * expression(
        factorial.period_moments(queues, Discipline(discipline), 2)[2], queues
    )


def _mean_lengths(item: str, discipline: str, largest: int) -> Comparison:
    pairs = []
    for queues in range(1, largest + 1):
        system = named_system(queues, Discipline(discipline), 1, unequal=True)
        names = set().union(*(symbol.free_symbols for symbol in system.parameters.symbols))
        functions = field(sorted(names, key=str), QQ)[0]
        rows = {}
        for equation in (e for stage in range(queues) for e in system.equations(stage)):
            terms = {moment: functions(c.as_expr()) for moment, c in equation.terms.items()}
            constant = sum(terms.pop(moment) for moment in list(terms) if not moment[1])
            rows[equation.moment] = terms, constant
        pairs += [
            (paper.mean_length(queues, discipline, i, j), value.as_expr())
            for (i, (j,)), value in sorted(fixed_point(rows).items())
        ]
    subject = f"f_i(j), {discipline}, unequal queues, checked for N <= {largest}"
    published, ours = (f"f_1(2) at N=2: {side}" for side in pairs[2])
    return Comparison(
        paper.SOURCE, item, subject, "exact", verdict(identical(pairs)), published, ours
    )
