import json

import pytest

from derive.cli import running
from derive.literature import distributions, routed_customers, routed_servers, scheduling
from derive.literature import symmetric_formulas as paper


@pytest.fixture(autouse=True)
def derived_once(monkeypatch, formulas, remembered):
    def families(largest):
        sizes = range(1, largest + 1)
        return {d: [formulas(n, d) for n in sizes] for d in ("exhaustive", "gated")}

    monkeypatch.setattr(running, "families", families)


def statuses(result, status, source=paper.SOURCE):
    checks = json.loads(result.out)["checks"]
    return {c["item"] for c in checks if c["status"] == status and c["source"] == source}


def test_everything_is_explained(command):
    result = command("verify", "--json")
    assert result.status == 0
    checks = json.loads(result.out)["checks"]
    assert len({c["source"] for c in checks}) == 5
    errata = [c for c in checks if c["status"] == "erratum" and c["source"] != paper.SOURCE]
    assert len(errata) == 18
    assert all(c["witness"] and c["note"] for c in errata)
    assert (errata[-1]["ours"][:10], errata[-1]["witness"][:10]) == ("2.37389035", "2.36332222")
    assert statuses(result, "erratum") == {"26c", "27b", "29"}
    agreed = "10 13 14 16a 16b 16c 19 21 25 26a 26b 27a 28a 28b 29 30a 30b"
    assert " ".join(sorted(statuses(result, "agrees"))) == agreed


@pytest.mark.slow
def test_one_changed_coefficient_fails(command, monkeypatch):
    for module in (routed_customers, routed_servers, scheduling):
        monkeypatch.setattr(module, "comparisons", list)
    monkeypatch.setattr(distributions, "TABLE_1", distributions.TABLE_1.replace("751", "753"))
    monkeypatch.setitem(paper.PRINTED, "16b", paper.PRINTED["16b"].xreplace({-37: -38}))
    corrected, note = paper.CORRECTED["26c"]
    monkeypatch.setitem(paper.CORRECTED, "26c", (corrected.xreplace({116: 117}), note))
    result = command("verify", "--json")
    assert result.status == 1
    assert statuses(result, "differs") == {"16b", "26c"}
    assert statuses(result, "differs", distributions.PAPER.source) == {"Table 1"}


def test_limits_as_json(command):
    tables = json.loads(command("limits", "--json", "--max-n", 14).out)
    heavy = tables["heavy_traffic"]["rows"]
    assert [(row["discipline"], row["N"]) for row in heavy if not row["holds"]] == [
        ("exhaustive", 1)
    ]
    setting = {"moment": 2, "service": "exponential", "switchover": 1}

    def row(table, **more):
        (found,) = (r for r in tables[table]["rows"] if (setting | more).items() <= r.items())
        return found

    assert row("many_queues", load=0.8)["limit"] == pytest.approx(99.85, abs=0.005)
    assert not row("many_queues", load=0.8)["agrees"]
    failure = row("counterexamples", claim="g6 < g5")
    assert failure["left"] > failure["right"]
    assert all(r["moment"] == 2 for r in tables["counterexamples"]["rows"])


@pytest.mark.slow
def test_limits_as_text_and_latex(command, typeset):
    text = command("limits", "--max-n", 12).out
    assert "checked for N <= 12" in text
    assert "30a holds for every N >= 2" in " ".join(text.split())
    assert "van der Mei" in " ".join(text.split())
    typeset(command("limits", "--latex", "--max-n", 12).out)
