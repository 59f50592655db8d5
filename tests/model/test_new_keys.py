"""Bounded visits, buffers, setups, batches, units and the further distributions."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import derive
from derive.model import distributions as known
from derive.model.features import Feature
from derive.model.rules import Rule
from derive.reading import writer

PLAIN = {"name": "A", "arrival_rate": 0.1, "service": 1}


def queue(unit=None, **words):
    return derive.system(queue=[PLAIN | words], unit=unit).queues[0]


@pytest.mark.parametrize(
    ("words", "rule", "text"),
    [
        ("limited(k=3)", Rule("limited", 3), "limited(3)"),
        ("Exhaustive(K=3)", Rule("exhaustive", 3), "exhaustive(k=3)"),
        ("gated(time=40, k=8)", Rule("gated", 8, 40), "gated(k=8, time=40)"),
        ("limited(time=0,5 min)", Rule("exhaustive", 0, 30), "exhaustive(time=30)"),
        ("gated(window=1500 ms)", Rule("gated", 0, None, 1.5), "gated(window=1.5)"),
        ("fixed(30)", Rule("fixed", 0, None, 30), "fixed(window=30)"),
        ("decrementing", Rule("decrementing"), "decrementing"),
    ],
)
def test_disciplines(words, rule, text):
    found = queue("s", discipline=words)
    assert (found.visit, found.rule) == (rule, text)
    assert found.with_rule(Rule("gated")) == queue()


ONE, EXPONENTIAL = known.Discrete((1.0,)), known.Gamma(2.0, 1.0)
TIMES = [
    ("exponential(rate=0.5)", EXPONENTIAL),
    ("exp(mean=2)", EXPONENTIAL),
    ("exponential(rate=30/min)", EXPONENTIAL),
    ("exponential(2000) ms", EXPONENTIAL),
    ("weibull(2, 1)", EXPONENTIAL),
    ("gamma(mean=1, cv=0.7)", known.Gamma(1.0, 0.49)),
    ("lognormal(2, sd=1000 ms)", known.Lognormal(2.0, 0.25)),
    ("weibull(mean=2, cv=2)", known.Weibull(2.0, 4.0)),
    ("normal(4, cv=0.25)", known.Normal(4.0, 1.0)),
    ("pareto(3, 1.5)", known.Pareto(1.0, 1.5)),
    ("pareto(mean=1, shape=3)", known.Pareto(Fraction(2, 3), 3.0)),
    ("pareto(1, 9, 0.5)", known.BoundedPareto(1.0, 9.0, 0.5)),
    ("0.1 + triangular(0.2, 1, 2)", known.Triangular(0.3, 1.1, 2.1)),
    ("1e+0 + exponential(2)", known.Sum((ONE, EXPONENTIAL))),
    ("(500 + exponential(2000) + 500) ms", known.Sum((ONE, EXPONENTIAL))),
    ("1 + moments(1, 2)", known.Moments((2.0, 5.0))),
    ("moments(1000, 2e6) ms", known.Moments((1.0, 2.0))),
    ("empirical([64, 500, 9], weights=[3, 1, 0])", known.Discrete((64.0, 500.0), (3.0, 1.0))),
    ("empirical([1, 2], weights=[50%, 50%]) + 0.1", known.Discrete((1.1, 2.1))),
    ("[1100, 2 s] ms", known.Discrete((1.1, 2.0))),
    ("1.1 µs", known.Discrete((1.1e-6,))),
    ("1 min + 30 s", known.Discrete((90.0,))),
    ("１．５", known.Discrete((1.5,))),
    ([1, "2 min"], known.Discrete((1.0, 120.0))),
    (np.array([0.1, 2], np.float32), known.Discrete((0.1, 2.0))),
    (pd.Series([0.1, 2], [5, 6], np.float32), known.Discrete((0.1, 2.0))),
]


@pytest.mark.parametrize(("words", "expected"), TIMES, ids=lambda case: str(case)[:20])
def test_times(words, expected):
    system = derive.system(queue=[PLAIN | {"service": words}], unit="seconds")
    assert system.queues[0].service == expected
    assert derive.system(**json.loads(json.dumps(writer.words(system)))) == system


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rate", ["900/h", "15 per minute", "5/20 s", "1/(4 s)", np.float32(0.25)])
def test_rates(rate):
    assert queue("s", arrival_rate=rate).arrival_rate == 0.25


def test_a_unit_is_a_name_unless_it_follows_or_divides_a_value():
    system = derive.system(queue=[{"arrival_rate": "x/h", "service": "d"}], unit="s")
    assert [name for name, _ in system.names] == ["d", "x"]
    assert system.queues[0].arrival_rate.subs("x", 7200) == 2
    assert (system.time("1 ms"), system.time(2)) == (0.001, 2)


def test_batches_and_load():
    loaded = queue(arrival_rate=None, load="30%", service=0.5, batch="geometric(mean=4)")
    assert (loaded.arrival_rate, loaded.customer_rate) == (0.15, 0.6)
    third = queue(arrival_rate=None, load=0.1, service="triangular(0, 0, 1)")
    assert third.arrival_rate == 0.3
    assert queue(batch="uniform(1, 3)").batch == queue(batch=[1, 2, 3]).batch
    assert str(queue(batch="moments(g, g2)").batch.moments(2)) == "[g, g2]"
    assert queue(batch=1, setup=0, buffer="inf") == queue(batch="geometric(1)") == queue()


def test_a_queue_overrides_any_way_of_saying_the_same():
    defaults = {"load": 0.1, "service_mean": 2, "service_scv": 1, "setup": 3}
    queues = [{}, {"interarrival": 5, "service_sd": 1}, {"setup_mean": 1, "setup_cv": 0}]
    first, second, third = derive.system(queue=queues, **defaults).queues
    assert (first.arrival_rate, second.arrival_rate) == (0.05, 0.2)
    assert (second.service, third.setup) == (known.Gamma(2.0, 0.25), ONE)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"service": "1.5 ms"}, "service: '1.5 ms' has a unit, but the model has none"),
        ({"service": "uniform(1, 2) ms"}, "service: .* has a unit, but"),
        ({"service": "2/h", "unit": "s"}, "service: expected a time, but '2/h' is a rate"),
        ({"arrival_rate": "2 h", "unit": "s"}, "arrival_rate: expected a rate, but"),
        ({"service": "2 m", "unit": "s"}, "service: .*the units are ns, us, ms"),
        ({"service": "2 min + 30", "unit": "s"}, "service: .*give each term"),
        ({"service": "1 + uniform(1, 2) ms", "unit": "s"}, "service: .*give each term its unit"),
        ({"service": "exp(1)"}, r"service: .*exponential\(mean=...\) or exponential\(rate"),
        ({"service": "2 / exponential(mean=1)"}, "service: .*may be added"),
        ({"service": "gamma(1, scv=1, cv=1)"}, r"service: expected gamma\(mean, scv\)"),
        ({"service": "pareto(1, 1)"}, "service: a Pareto has a mean only if"),
        ({"service": "weibull(b, 2)"}, "service: a Weibull takes numbers"),
        ({"service": "triangular(1, 3, 2)"}, "service: mode must lie"),
        ({"service": "empirical([1, 2], weights=[1])"}, "service: weights: expected 2"),
        ({"service": "geometric(2)"}, "service: a distribution must be one of"),
        ({"discipline": "gated(window=0.9)"}, "service: it can take 1, which exceeds the window"),
        ({"discipline": "fixed(9)", "service": "exponential(1)"}, "service: it has no greatest"),
        ({"discipline": "gated(8)"}, r"discipline: say which bound .*gated\(k="),
        ({"discipline": "gated(window=15,000)"}, "discipline: .*ambiguous.*15000"),
        ({"discipline": "gated(time=0)"}, "discipline: time: must be positive"),
        ({"discipline": "fixed"}, r"discipline: .*fixed\(window=30\)"),
        ({"discipline": "decrementing(k=2)"}, "discipline: decrementing takes no bound"),
        ({"discipline": "1-limited"}, r"discipline: .*limited\(k=1\)"),
        ({"batch": 2.5}, "batch: a batch holds a whole number"),
        ({"batch": "empirical([0, 1])"}, "batch: a batch holds a whole number"),
        ({"batch": "poisson(2)"}, "batch: .*one of deterministic, geometric"),
        ({"buffer": 0}, "buffer: must be a whole number from 1"),
        ({"buffer": 2, "initial": 3}, "initial: 3 do not fit"),
        ({"load": 0.1}, "give arrival_rate or load, not both"),
        ({"arrival_rate": None, "load": 0.1, "service": 0}, "load: a service that takes no time"),
        ({"cost": "c"}, "cost: expected a number"),
        ({"window": 3}, "unknown key 'window'; a bound on a visit is part of the discipline"),
        ({"changeover": 3}, "unknown key 'changeover'; did you mean 'switchover'"),
        ({"table": ["A"]}, r"table belongs under a line \[server\]"),
    ],
)
def test_a_bad_entry_is_named_with_its_queue(words, message):
    with pytest.raises(derive.InputError, match=f"queue 'A': {message}"):
        queue(**words)


def test_a_moment_that_a_pareto_lacks_is_named():
    system = derive.system(queue=[PLAIN | {"setup": "1 + pareto(1, 2.5)"}, PLAIN | {"name": "B"}])
    assert system.missing_moment(2) is None
    assert "setup of queue 'A' is a Pareto of shape 2.5" in system.missing_moment(3)


def test_changes():
    changes = [
        {"from_cycle": 2, "load": 0.6, "batch": 3, "setup": "1 min"},
        {"from_cycle": 3, "batch": 1, "setup": 0, "discipline": "gated(k=2)"},
    ]
    system = derive.system(queue=[{"interarrival": 4, "service": 2}], change=changes, unit="s")
    second, third = (system.during(cycle).queues[0] for cycle in (2, 3))
    assert (second.arrival_rate, second.interarrival.mean, second.setup.mean) == (0.1, 10, 60)
    assert (third.batch, third.setup, third.limit, system.during(3).unit) == (None, None, 2, "s")
    brought = system.transient_features.keys() - system.features.keys()
    assert brought == {
        Feature[x] for x in ("BATCHES", "SETUP", "COUNT_LIMIT", "CHANGED_DISCIPLINE")
    }
    assert derive.system(**writer.words(system)) == system


def test_a_changed_service_must_fit_the_window():
    change = {"from_cycle": 4, "service": 3}
    with pytest.raises(derive.InputError, match="in cycle 4: queue 'A': service: it can take 3"):
        derive.system(queue=[PLAIN | {"discipline": "fixed(2)"}], change=change)


THREE = {"queue": {"name": "q", "count": 3, "arrival_rate": 0.1, "service": 1}}
MATRIX = [[0, 12, 13], [21, 0, 23], [31, 32, "uniform(1, 2)"]]


def test_a_matrix_of_switchovers_follows_the_table():
    cycle = derive.system(**THREE, server={"switchovers": MATRIX})
    table = derive.system(**THREE, table="q1, q3, q3, q2", switchovers=MATRIX)
    assert [move.switchover.mean for move in cycle.server.moves] == [12, 23, 31]
    assert [move.switchover.mean for move in table.server.moves] == [13, 1.5, 32, 21]
    assert cycle.with_table([0, 2, 2, 1]) == table
    assert derive.system(**writer.words(table)).with_table([0, 1, 2]) == cycle


def test_switchovers_by_entry_serve_another_table_only_if_they_go_by_queue():
    table = ["q1", "q2", "q1", "q3"]
    by_queue = derive.system(**THREE, table=table, switchovers=[1, 2, 1, 3])
    assert [m.switchover.mean for m in by_queue.with_table([2, 1, 0]).server.moves] == [3, 2, 1]
    by_entry = derive.system(**THREE, table=table, switchovers=[1, 2, 4, 3])
    assert derive.system(**writer.words(by_entry)) == by_entry
    with pytest.raises(derive.InputError, match="for the entries of one table"):
        by_entry.with_table([0, 1, 2])


def test_the_words_of_every_example_make_it_again(root):
    paths = [*root.glob("examples/**/*.toml"), *root.glob("tests/model/format-1/*.toml")]
    for system in map(derive.load, paths):
        again = derive.system(**json.loads(json.dumps(writer.words(system))))
        assert (again.queues, again.server) == (system.queues, system.server)
        assert (again.changes, again.unit) == (system.changes, system.unit)
