"""Every family goes through every engine, and one that an engine does not know is refused."""

from dataclasses import dataclass, replace
from math import inf

import pytest

import derive
from derive.model import distributions
from derive.model.distributions import FAMILIES, Family, Geometric, Moments
from derive.numeric import families
from derive.reading.parser import distribution

TIMES = [
    *("deterministic(0.8)", "exponential(0.8)", "erlang(3, 0.8)", "gamma(0.8, 1.7)"),
    *("uniform(0.1, 1.5)", "triangular(0.1, 0.4, 1.5)", "normal(0.8, 0.4)"),
    *("hyperexponential(0.8, 2)", "lognormal(0.8, 0.7)", "weibull(0.8, 0.5)"),
    *("pareto(0.8, 7.5)", "lomax(0.8, 9.5)", "pareto(0.3, 3, 1.2)", "coxian([2, 1], [0.7])"),
    "empirical([0.3, 0.7, 1.9], weights=[2, 2, 1])",
]


def pair(service, **keys):
    first = {"arrival_rate": 0.4, "service": service, "switchover": service} | keys
    second = {"arrival_rate": 0.2, "service": 1, "switchover": 0.5, "discipline": "exhaustive"}
    return derive.system(discipline="gated", queue=[first, second])


def test_the_list_holds_every_family():
    assert {text.partition("(")[0] for text in TIMES} == FAMILIES.keys() - {"moments"}
    exported = (getattr(distributions, name) for name in distributions.__all__)
    classes = {x for x in exported if isinstance(x, type) and issubclass(x, Family)}
    assert {type(distribution(text)) for text in TIMES} == classes - {Family, Geometric, Moments}


@pytest.mark.parametrize("text", TIMES)
def test_a_family_goes_through_every_engine(text):
    family, system = distribution(text), pair(text, scheduling="SJF")
    assert distribution(family.text) == family

    exact = derive.solve(system, tail=[3.05], measures="wait", method="exact")["1"].wait
    run = derive.simulate(system, customers=200_000, tail=[3.05], measures="wait")["1"].wait
    assert abs(run.mean - exact.mean) < 4 * run.moment_errors[0]
    assert abs(run.tail[3.05] - exact.tail[3.05]) < 4 * run.tail_errors[3.05]

    plain = pair(text)
    if family.has_rational_moments:
        formula = derive.formula(plain, 1).moment(1, "1")
        assert float(formula) == pytest.approx(derive.solve(plain, 1)["1"].wait.mean)
    else:
        with pytest.raises(derive.InputError, match="not rational"):
            derive.formula(plain)

    stream = derive.system(queue=[{"interarrival": text, "service": 0.2}], switchover=0.1)
    at_poll = derive.simulate(stream, customers=50_000)["1"].at_poll
    expected = 0.1 / (family.mean - 0.2)  # a gated poll finds the arrivals of one cycle
    assert abs(at_poll.mean - expected) < 4 * at_poll.moment_errors[0] + 1e-4


@dataclass(frozen=True)
class Ramp(Family):
    """The density 2t/high² from 0 to high: a family that only the model knows."""

    high: float

    least, tail_index, has_rational_moments, conditions = 0.0, inf, True, ()

    @property
    def text(self):
        return f"ramp({self.high})"

    @property
    def greatest(self):
        return self.high

    def moments(self, count):
        return [2 * self.high**k / (k + 2) for k in range(1, count + 1)]

    def scaled(self, factor):
        return Ramp(self.high * factor)


def test_a_family_must_state_every_property():
    class Vague(Family):
        text, least, greatest, conditions = "vague", 0.0, inf, ()
        moments, scaled = Ramp.moments, Ramp.scaled

    with pytest.raises(TypeError, match=r"has_rational_moments.*tail_index"):
        Vague()


def test_an_unknown_family_has_its_moments_and_nothing_else():
    system, twin = pair(Ramp(1.5)), pair("triangular(0, 1.5, 1.5)")
    moments = derive.solve(twin, 3)["1"].wait.moments
    assert derive.solve(system, 3)["1"].wait.moments == pytest.approx(moments)
    assert float(derive.formula(system).moment(2, "1")) == pytest.approx(moments[1])

    report = derive.solve(system, percentiles=[99])
    assert report["1"].wait.percentiles == {99: None}
    assert "With the distribution ramp(1.5), no method gives tails" in report.notes[0]
    by_size = derive.solve(pair(Ramp(1.5), scheduling="SJF"))
    assert by_size["1"].wait.mean is None
    assert "SJF and the service ramp(1.5)" in by_size.notes[0]
    for engine in (derive.simulate, lambda system: derive.transient(system, 2, tail=[1])):
        with pytest.raises(derive.InputError, match=r"ramp\(1.5\)"):
            engine(system)


def test_a_family_without_a_transform_is_simulated(monkeypatch):
    system = pair("triangular(0, 1.5, 1.5)")
    exact = derive.solve(system, tail=[4], measures="wait")["1"].wait
    monkeypatch.delitem(families.FUNCTIONS, distributions.Triangular)
    wait = derive.solve(replace(system), tail=[4], measures="wait")["1"].wait
    assert (exact.method, wait.method) == ("exact", "simulated")
    assert abs(wait.tail[4] - exact.tail[4]) < 4 * wait.tail_errors[4]
