"""Every check of `derive verify` must fail when our side of it is changed."""

from dataclasses import fields, is_dataclass, replace

import pytest
from flint import fmpq
from sympy import Rational

import derive
from derive.literature import (
    conjectures,
    distributions,
    routed_customers,
    routed_servers,
    scheduling,
    symmetric_checks,
)

FACTORS = [Rational(101, 100), Rational(1, 1000)]


def times(part, factor):
    """A report with every figure in it multiplied."""
    if is_dataclass(part):
        return replace(part, **{f.name: times(getattr(part, f.name), factor) for f in fields(part)})
    if isinstance(part, dict):
        return {key: times(value, factor) for key, value in part.items()}
    if isinstance(part, list):
        return [times(value, factor) for value in part]
    return part * factor if isinstance(part, float) else part


@pytest.mark.slow
@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize("paper", [distributions, routed_customers, routed_servers, scheduling])
def test_a_changed_result_differs(paper, factor, remembered, monkeypatch):
    solve, moment, waits = derive.solve, derive.ModelForm.moment, routed_servers.heavy_traffic_waits
    monkeypatch.setattr(derive, "solve", lambda *a, **k: times(solve(*a, **k), float(factor)))
    monkeypatch.setattr(derive.ModelForm, "moment", lambda *a: moment(*a) * factor)
    monkeypatch.setattr(routed_servers, "heavy_traffic_waits", lambda s: waits(s) * float(factor))
    checks = list(paper.comparisons())
    assert len(checks) >= 3
    assert [(c.item, c.subject) for c in checks if c.status != "differs"] == []


def test_changed_symmetric_formulas_differ(formulas, monkeypatch):
    factor = fmpq(101, 100)

    def changed(size, discipline):
        right = formulas(size, discipline)
        return replace(right, raw=tuple(moment * factor for moment in right.raw))

    families = {d: [changed(n, d) for n in range(1, 13)] for d in ("exhaustive", "gated")}
    periods, solved = symmetric_checks.factorial.period_moments, symmetric_checks.fixed_point
    monkeypatch.setattr(
        symmetric_checks.factorial, "period_moments", lambda *a: [x * factor for x in periods(*a)]
    )
    monkeypatch.setattr(
        symmetric_checks, "fixed_point", lambda rows: {k: 2 * x for k, x in solved(rows).items()}
    )
    checks = [*symmetric_checks.comparisons(families), *conjectures.comparisons(families)]
    assert len(checks) >= 20
    assert [(c.item, c.subject) for c in checks if c.status != "differs"] == []
