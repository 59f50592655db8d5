"""The tables of `derive limits`."""

from typing import Any

from flint import fmpq

from derive.literature import conjectures, symmetric_checks
from derive.literature.conjectures import CONTINUOUS, LOADS, Curves, Failure
from derive.literature.symmetric_checks import Families
from derive.literature.symmetric_formulas import SOURCE
from derive.symbolic.symmetric import limits
from derive.tables import Table

SETTING = (
    "The settings are those of the paper's figures: service of mean 1, and constant switchovers "
    "whose total is given."
)


def findings(families: Families) -> dict[str, Table]:
    settings = conjectures.settings(families)
    failures = [(curves, curves.failures(curves.chain(curves.largest))) for curves in settings]
    return {
        "heavy_traffic": _heavy_traffic(families),
        "light_traffic": _light_traffic(families),
        "many_queues": _many_queues(settings),
        "ordering": _ordering(failures),
        "counterexamples": _counterexamples(failures),
    }


def _heavy_traffic(families: Families) -> Table:
    rows = [
        {
            "discipline": discipline,
            "N": formulas.queues,
            "limit": limits.heavy_traffic(formulas, 2),
            "conjecture": "30a" if discipline == "exhaustive" else "30b",
            "holds": symmetric_checks.heavy_traffic_holds(formulas),
        }
        for discipline, family in families.items()
        for formulas in family
    ]
    failing = ", ".join(f"{r['conjecture']} at N = {r['N']}" for r in rows if not r["holds"])
    note = (
        f"Conjectures 30a and 30b of {SOURCE}, checked for N <= {len(rows) // 2}, hold exactly"
        + (f", except {failing}." if failing else ".")
    )
    return Table("Heavy traffic: the second moment times (1 - load) squared", "exact", rows, [note])


def _light_traffic(families: Families) -> Table:
    rows = [
        {
            "discipline": discipline,
            "moment": order,
            "power": power,
            "coefficient": limits.light_traffic(family, order, power),
        }
        for discipline, family in families.items()
        for order in (1, 2)
        for power in (0, 1)
    ]
    note = f"Each formula in N is interpolated, and checked for N <= {len(families['gated'])}."
    return Table("Light traffic: the coefficients of the powers of lam", "exact", rows, [note])


def _many_queues(settings: list[Curves]) -> Table:
    rows: list[dict[str, Any]] = []
    for curves in settings:
        for load in LOADS:
            value, error = curves.limit(load)
            rows.append(
                _setting(curves)
                | {"load": float(load), "limit": value, "error": float(f"{error:.0e}")}
                | {"printed": curves.printed(load), "agrees": curves.is_limit(load)}
            )
    notes = [f"Extrapolated in 1/N from N <= {settings[0].largest}. {SETTING}"]
    for order, item in CONTINUOUS.items():
        wrong = {row["service"] for row in rows if row["moment"] == order and not row["agrees"]}
        outcome = "is the limit within the error"
        if wrong:
            outcome = f"is not the limit for {' or '.join(sorted(wrong))} service"
        notes.append(f"For moment {order}, the printed formula {item} {outcome}.")
    return Table("Infinitely many queues at fixed totals", "approximate", rows, notes)


def _ordering(failures: list[tuple[Curves, list[Failure]]]) -> Table:
    rows = []
    for curves, found in failures:
        printed = curves.failures(curves.chain(4, printed=True))
        rows.append(
            _setting(curves)
            | {"holds as printed": _spared(printed), "holds up to N": _spared(found)}
        )
    notes = [
        "Write eN and gN for N exhaustive or gated queues. As printed, 29 is e1 < ... < e4 < 27 < "
        f"g4 < ... < g1. The last column leaves 27 out and runs to N = {failures[0][0].largest}.",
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


def _setting(curves: Curves) -> dict[str, Any]:
    return {"moment": curves.order, "service": curves.service, "switchover": curves.switchover}


def _spared(failures: list[Failure]) -> str:
    """The loads outside every failure."""
    spans, start = [], fmpq(0)
    for loads in sorted(failure.loads for failure in failures):
        if loads.start > start:
            spans.append(_span(start, loads.start))
        start = max(start, loads.end)
    return ", ".join(spans + [_span(start, fmpq(1))] * (start < 1)) or "no load"


def _span(start: fmpq, end: fmpq) -> str:
    return f"{round(float(start), 6):g} to {round(float(end), 6):g}"
