"""Every check of `derive verify` must fail when our side of it is changed."""

from dataclasses import fields, is_dataclass, replace

import pytest
from sympy import Rational

import derive
from derive.literature import distributions, routed_customers, routed_servers, scheduling

FACTORS = [Rational(101, 100), Rational(1, 1000), 1000]


def times(part, factor):
    """A report with every figure in it multiplied."""
    if is_dataclass(part):
        return replace(part, **{f.name: times(getattr(part, f.name), factor) for f in fields(part)})
    if isinstance(part, dict):
        return {key: times(value, factor) for key, value in part.items()}
    if isinstance(part, list):
        return [times(value, factor) for value in part]
    return part * factor if isinstance(part, float) else part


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
