"""The formulas of Kudoh, Takagi and Hashida beside ours, by exact symbolic equality."""

from collections.abc import Callable, Iterator, Mapping

from sympy import QQ, Expr, field

from derive.algebra.linear import fixed_point
from derive.literature import symmetric_formulas as paper
from derive.literature.comparison import Comparison, identical, verdict
from derive.symbolic.listing import named_system
from derive.symbolic.symmetric import factorial, limits
from derive.symbolic.symmetric.expressions import expression
from derive.symbolic.symmetric.one_n import Formulas

Families = Mapping[str, list[Formulas]]
"""For each discipline, the formulas for N = 1, 2, …."""

ITEMS = {
    "exhaustive": ("10", "13", "14", "30a", "28a", "16a", "16b", "16c"),
    "gated": ("19", "21", "25", "30b", "28b", "26a", "26b", "26c"),
}


def comparisons(families: Families) -> Iterator[Comparison]:
    for discipline, family in families.items():
        yield from _for_discipline(discipline, family)


def heavy_traffic_holds(formulas: Formulas) -> bool:
    conjecture = paper.PRINTED[ITEMS[formulas.discipline][3]].subs(paper.N, formulas.queues)
    return identical([(conjecture, limits.heavy_traffic(formulas, 2))])


def _for_discipline(discipline: str, family: list[Formulas]) -> Iterator[Comparison]:
    lengths, second_order, mean, heavy, *second_moments = ITEMS[discipline]

    def compare(item: str, what: str, sizes: range, ours: Callable[[int], Expr]) -> Comparison:
        results = {n: ours(n) for n in sizes}

        def matches(formula: Expr) -> bool:
            return identical((formula.subs(paper.N, n), value) for n, value in results.items())

        corrected, note = paper.CORRECTED.get(item, (None, None))
        scope = (
            f"N={sizes[0]}" if len(sizes) == 1 else f"checked for {sizes[0]} <= N <= {sizes[-1]}"
        )
        return Comparison(
            paper.SOURCE,
            item,
            f"{what}, {discipline}, {scope}",
            "exact",
            verdict(
                matches(paper.PRINTED[item]), None if corrected is None else matches(corrected)
            ),
            str(paper.PRINTED[item]),
            f"at N={sizes[-1]}: " * (len(sizes) > 1) + str(results[sizes[-1]]),
            None if corrected is None else str(corrected),
            note,
        )

    def second_factorial(n: int) -> Expr:
        return paper.lam**2 * expression(factorial.period_moments(n, discipline, 2)[2], n)

    every = range(1, len(family) + 1)
    yield _mean_lengths(lengths, discipline, 4)
    yield compare(second_order, "f_i(i,i)", range(1, 7), second_factorial)
    yield compare(mean, "E[W]", every, lambda n: expression(family[n - 1].moment(1), n))
    for size, item in enumerate(second_moments, start=1):
        yield compare(
            item, "E[W^2]", range(size, size + 1), lambda n: expression(family[n - 1].moment(2), n)
        )
    # A single exhaustive queue has no cycle to speak of: 28a has 1/2 where 30a would have 2/3.
    several = every[discipline == "exhaustive" :]
    yield compare(heavy, "heavy traffic", several, lambda n: limits.heavy_traffic(family[n - 1], 2))


def _mean_lengths(item: str, discipline: str, largest: int) -> Comparison:
    pairs = []
    for queues in range(1, largest + 1):
        system = named_system(queues, discipline, 1, unequal=True)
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
