"""The tables of `derive limits`."""

from flint import fmpq

from derive.literature import conjectures, symmetric_checks
from derive.literature.conjectures import CONTINUOUS, INTEGRAL_MEANS, LOADS, Curves, Failure
from derive.literature.symmetric_checks import ITEMS, Families, for_every_n
from derive.literature.symmetric_formulas import IN_PLACE_OF_THE_INTEGRAL, SOURCE
from derive.symbolic.symmetric import limits
from derive.symbolic.symmetric.every_n import limits as every_n_limits
from derive.tables import Row, Table

SETTING = (
    "The settings are those of the paper's figures: service of mean 1, and constant switchovers "
    "whose total is given."
)

HEAVY_TRAFFIC_CREDIT = (
    "The heavy-traffic limits recover a result of R. D. van der Mei, Queueing Systems 36 (2000), "
    "381-404, who gives every moment, for unequal queues too."
)


def findings(families: Families) -> dict[str, Table]:
    settings = conjectures.settings(families)
    failures = [(curves, curves.failures(curves.chain(curves.largest))) for curves in settings]
    return {
        "heavy_traffic": _heavy_traffic(families),
        "every_n": _every_n(),
        "light_traffic": _light_traffic(),
        "many_queues": _many_queues(settings),
        "ordering": _ordering(failures),
        "counterexamples": _counterexamples(failures),
    }


def _heavy_traffic(families: Families) -> Table:
    rows: list[Row] = []
    notes = [f"The conjectures are those of {SOURCE}.", HEAVY_TRAFFIC_CREDIT]
    for discipline, family in families.items():
        item = ITEMS[discipline].heavy_traffic
        own = [
            {
                "discipline": discipline,
                "N": formulas.queues,
                "limit": limits.heavy_traffic(formulas, 2),
                "conjecture": item,
                "holds": symmetric_checks.heavy_traffic_holds(formulas),
            }
            for formulas in family
        ]
        is_proved = symmetric_checks.heavy_traffic(discipline, family).status == "agrees"
        outcome = (
            f"holds for {symmetric_checks.proved_for(discipline)}"
            if is_proved
            else "is not our limit"
        )
        if failing := [str(row["N"]) for row in own if not row["holds"]]:
            outcome += f", and fails at N = {', '.join(failing)}"
        notes.append(f"Conjecture {item} {outcome}.")
        rows += own
    return Table("Heavy traffic: the second moment times (1 - load) squared", "exact", rows, notes)


def _every_n() -> Table:
    rows = [
        {
            "item": items.heavy_traffic,
            "holds for": f"{discipline}, {symmetric_checks.proved_for(discipline)}",
            "limit": symmetric_checks.heavy_traffic_limit(discipline),
        }
        for discipline, items in ITEMS.items()
    ]
    for order, item in ((1, "27a"), (2, "27b, corrected")):
        rows.append({"item": item, "holds for": "both", "limit": conjectures.limit_formula(order)})
    notes = [
        "These follow from the formula for every N; docs/methods/every-n.md has the proofs.",
        HEAVY_TRAFFIC_CREDIT,
        f"In 27, r is the total switchover, and {INTEGRAL_MEANS}. As printed, 27b has "
        f"{IN_PLACE_OF_THE_INTEGRAL} in place of a.",
    ]
    return Table(
        "For every N: heavy traffic (30), and infinitely many queues (27)", "exact", rows, notes
    )


def _light_traffic() -> Table:
    rows = [
        {
            "discipline": discipline,
            "moment": order,
            "power": power,
            "coefficient": every_n_limits.light_traffic(for_every_n(discipline), order, power),
        }
        for discipline in ITEMS
        for order in (1, 2)
        for power in (0, 1)
    ]
    note = "Each comes from the formula for every N."
    return Table("Light traffic: the coefficients of the powers of lam", "exact", rows, [note])


def _many_queues(settings: list[Curves]) -> Table:
    rows: list[Row] = []
    for curves in settings:
        for load in LOADS:
            value, error = curves.limit(load)
            rows.append(
                _setting(curves)
                | {"load": float(load), "limit": value, "error": float(f"{error:.0e}")}
                | {"printed": curves.printed(load), "agrees": curves.printed_is_limit(load)}
            )
    notes = [f"From the formula for infinitely many queues, in floating point. {SETTING}"]
    for order, item in CONTINUOUS.items():
        wrong = {row["service"] for row in rows if row["moment"] == order and not row["agrees"]}
        outcome = "is the limit"
        if wrong:
            outcome = f"is not the limit for {' or '.join(sorted(wrong))} service"
        notes.append(f"For moment {order}, the printed formula {item} {outcome}.")
    return Table("Infinitely many queues at fixed totals", "exact", rows, notes)


def _ordering(failures: list[tuple[Curves, list[Failure]]]) -> Table:
    rows = []
    for curves, found in failures:
        printed = curves.failures(curves.printed_chain())
        rows.append(
            _setting(curves)
            | {"holds as printed": _holding_loads(printed), "holds up to N": _holding_loads(found)}
        )
    notes = [
        "Write eN and gN for N exhaustive or gated queues. As printed, 29 is e1 < ... < e4 < 27 < "
        "g4 < ... < g1.",
        f"The last column leaves 27 out, and is checked for N <= {failures[0][0].largest}.",
        "The loads are bounded by isolated roots, rounded to six decimals; none is sampled.",
    ]
    return Table("The loads at which the ordering 29 holds", "exact", rows, notes)


def _counterexamples(failures: list[tuple[Curves, list[Failure]]]) -> Table:
    rows = [
        _setting(curves)
        | {
            "claim": f"{failure.lower} < {failure.upper}",
            "fails for": _span(failure.loads.start, failure.loads.end),
            "at": str(failure.loads.sample),
            "left": float(failure.values[0]),
            "right": float(failure.values[1]),
            "exact_left": str(failure.values[0]),
            "exact_right": str(failure.values[1]),
        }
        for curves, found in failures
        for failure in sorted(found, key=lambda f: int(f.lower[1:]))
    ]
    return Table("Where neighbours in 29 are out of order", "exact", rows, [SETTING])


def _setting(curves: Curves) -> Row:
    return {"moment": curves.order, "service": curves.service, "switchover": curves.switchover}


def _holding_loads(failures: list[Failure]) -> str:
    """The loads outside every failure."""
    spans, start = [], fmpq(0)
    for loads in sorted(failure.loads for failure in failures):
        if loads.start > start:
            spans.append(_span(start, loads.start))
        start = max(start, loads.end)
    if start < 1:
        spans.append(_span(start, fmpq(1)))
    return ", ".join(spans) or "no load"


def _span(start: fmpq, end: fmpq) -> str:
    return f"{round(float(start), 6):g} to {round(float(end), 6):g}"
