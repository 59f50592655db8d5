"""Higher moments as formulas with routes, batches and a server in random order.

`derive.formula` compares itself with the numeric engine, so to return is already to agree with it.
NETWORKS=60 tries more random models.
"""

import os
from random import Random

import pytest
from sympy import Symbol, symbols

import derive
from derive.literature.comparison import identical
from derive.symbolic.general import cost

TIMES = ["1", "0.5", "exponential(0.8)", "uniform(0.2, 1)", "empirical([0.1, 1.5])"]


def network(seed, x):
    """Routes, batches and any order of the server. All arrival rates are multiples of x."""
    random = Random(seed)
    size = 2 if seed % 3 == 2 else random.choice([2, 2, 3])
    queues = [
        {
            "arrival_rate": f"{random.choice([1, 2] if i == 0 else [0, 1]) / 50}*{x}",
            "batch": random.choice([1, 2, "geometric(mean=2)", "empirical([1, 3])"]),
            "service": random.choice(TIMES),
            "switchover": 0 if seed % 4 == 3 else random.choice(TIMES),
            "discipline": random.choice(["gated", "exhaustive"]),
            "route": {str(i + 1): random.choice([0, 0.2]), str((i + 1) % size + 1): 0.4},
        }
        for i in range(size)
    ]
    servers = [{}, {"table": [1, 2, 1, size]}, {"transitions": [[0.5, 0.5], [1, 0]]}]
    return derive.system(queue=queues, server=servers[seed % 3])


def assert_simulated(form, point, system):
    for queue in derive.simulate(system, customers=300_000).queues:
        for k, (value, error) in enumerate(
            zip(queue.wait.moments, queue.wait.moment_errors, strict=True), start=1
        ):
            exact = float(form.moment(k, queue.name).subs(point))
            assert exact == pytest.approx(value, abs=4.5 * error)
            assert error < 0.1 * value


@pytest.mark.parametrize("seed", range(int(os.environ.get("NETWORKS", 4))))
def test_random_networks_agree_with_the_simulator(seed):
    form = derive.formula(network(seed, "x"), 2)
    assert_simulated(form, {Symbol("x"): 1.5}, network(seed, 1.5))


@pytest.mark.parametrize("discipline", ["gated", "exhaustive"])
def test_a_tandem_of_equal_constant_services(discipline):
    def tandem(rate):
        queues = [{"arrival_rate": rate, "route": {"2": 1}}, {"route": {"3": 1}}, {}]
        return derive.system(queue=queues, service=1, switchover=0.5, discipline=discipline)

    assert_simulated(derive.formula(tandem("x")), {Symbol("x"): 0.2}, tandem(0.2))


def two(moments=2, **first):
    plain = {"service": "exponential(b)", "switchover": "r"}
    queues = [
        plain | {"arrival_rate": "x", "discipline": "exhaustive"} | first,
        plain | {"arrival_rate": "x/2", "discipline": "gated"},
    ]
    return derive.formula(derive.system(queue=queues), moments)


def test_no_route_and_a_batch_of_one_give_the_plain_formula():
    """With routes a tagged customer gives the wait, and without them the gate times do."""
    p, k = symbols("p k")
    plain, batches = two(), two(batch="k")
    both = two(batch="k", route={"2": "p"})
    for name in plain.queues:
        without_route = both.moment(2, name).subs(p, 0)
        assert identical([(without_route, batches.moment(2, name))])
        assert identical([(without_route.subs(k, 1), plain.moment(2, name))])


def test_batches_alone_give_the_batch_mg1_queue():
    queue = {"arrival_rate": "x", "batch": "moments(k, k2)", "service": "moments(b, b2)"}
    x, k, k2, b, b2 = symbols("x k k2 b b2")
    wait = (x * k * b2 + b * (k2 - k) / k) / (2 * (1 - x * k * b))
    assert identical([(derive.formula(derive.system(queue=[queue])).moment(1, "1"), wait)])


@pytest.mark.slow
def test_named_routes_enter_the_matrix_through_their_mean_offspring():
    queues = [
        {"arrival_rate": "x", "route": {"2": "p", "1": "s"}, "discipline": "exhaustive"},
        {"arrival_rate": 0.1, "route": {"1": "q"}, "discipline": "gated"},
    ]
    form = derive.formula(derive.system(queue=queues, service="b", switchover=1))
    assert form.moment(2, "1").free_symbols == set(form.symbols.values())


@pytest.mark.parametrize("keys", [{"route": {"2": 0.5}}, {"batch": 3}])
def test_other_rules_than_fcfs_have_the_mean_only(keys):
    form = two(scheduling="LCFS", **keys)
    assert identical([(form.moment(1, "1"), two(1, **keys).moment(1, "1"))])
    assert form.moment(2, "2").free_symbols
    with pytest.raises(derive.InputError, match="LCFS with"):
        form.moment(2, "1")


def test_a_third_moment_by_series_and_by_elimination(monkeypatch):
    values = []
    for by_series in (True, False):
        monkeypatch.setattr(cost, "is_for_series", lambda _, chosen=by_series: chosen)
        values.append(derive.formula(network(1, "x"), 3).moment(3, "2").subs("x", 2))
    assert values[0] == values[1]


@pytest.mark.parametrize("route", [{}, {"2": 0.3}])
def test_a_batch_that_never_comes_has_the_wait_of_a_rare_one(route):
    def system(rate, x):
        queues = [{"arrival_rate": rate, "batch": 3}, {"arrival_rate": x, "route": route}]
        server = {"transitions": [[0.5, 0.5], [1, 0]]}
        return derive.system(queue=queues, service="erlang(2, 1)", switchover=1, server=server)

    rare = derive.solve(system(1e-12, 0.2), method="exact")["1"].wait.moments
    form = derive.formula(system(0, "x"))
    assert [form.moment(k, "1").subs("x", 0.2) for k in (1, 2)] == pytest.approx(rare)
    assert derive.solve(system(0, 0.2), 1)["1"].wait.mean == pytest.approx(rare[0])
