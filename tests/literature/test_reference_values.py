"""Values from a separate program, which shares no code with this one."""

import tomllib

import pytest

import derive


def close(expected):
    return pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("discipline", "expected"),
    [
        ("gated", [2.181451792, 1.765577963, 5.408874169, 8.006010532, 5.312721580]),
        ("exhaustive", [1.382306064, 1.405332044, 4.156318892, 5.170667664, 4.810033969]),
    ],
)
def test_routed_customers(discipline, expected):
    rows = [
        (0.2, "moments(.5, .5)", 0.5, {"1": 0.2, "2": 0.4}),
        (0.1, 0.8, "moments(1, 2)", {"1": 0.3, "2": 0.1}),
    ]
    keys = ("arrival_rate", "service", "switchover", "route")
    queues = [dict(zip(keys, row, strict=True)) for row in rows]
    system = derive.system(queue=queues, discipline=discipline)
    report = derive.solve(system, 1, paths=["1,1,2", "2,1"])
    waits, paths = ([x.mean for x in xs] for xs in ([q.wait for q in report.queues], report.paths))
    assert [*waits, report.network_sojourn, *paths] == close(expected)


@pytest.mark.parametrize(
    ("rule", "mixed", "one_gate"),
    [
        ("FCFS", [8.563338924, 110.0412100], [9.155163399, 119.5904157]),
        ("LCFS", [8.563338924, 131.5934849], [9.155163399, 138.3676326]),
        ("ROS", [8.563338924, 120.8173474], [9.155163399, 128.9790242]),
        ("PS", [9.178651949, 137.2609882], [9.735555556, 144.9965974]),
        ("SJF", [7.640369388, 97.83317656], [8.284575163, 106.4839325]),
    ],
)
def test_scheduling(root, rule, mixed, one_gate):
    keys = tomllib.loads((root / "examples/papers/boxma-scheduling.toml").read_text())
    keys["queue"][1]["scheduling"] = rule
    assert derive.solve(derive.system(**keys))["2"].sojourn.moments == close(mixed)
    keys["discipline"] = keys["queue"][0]["discipline"] = "globally-gated"
    assert derive.solve(derive.system(**keys))["2"].sojourn.moments == close(one_gate)


MEANS = [[0.1, 0.5, 1], [0.3, 0, 0.4], [0.8, 0.6, 0.2]]
RANDOM = {
    "transitions": [[0.2, 0.5, 0.3], [0.6, 0, 0.4], [0.5, 0.25, 0.25]],
    "switchovers": [[f"exponential(mean={x})" for x in row] for row in MEANS],
}
TABLE = {"table": ["1", "2", "1", "3"], "switchovers": [0.2, 0.3, 0.4, 0.5]}


@pytest.mark.parametrize(
    ("server", "exhaustive", "expected"),
    [
        (RANDOM, 1, [3.9093509941, 3.8902025133, 4.7915457850]),
        (TABLE, 0, [1.4487085086, 3.4018771209, 3.3331477322]),
    ],
)
def test_routed_servers(server, exhaustive, expected):
    services = ("exponential(mean=2)", 1, "exponential(mean=0.5)")
    queues = [{"arrival_rate": (k + 1) / 10, "service": b} for k, b in enumerate(services)]
    queues[exhaustive]["discipline"] = "exhaustive"
    system = derive.system(queue=queues, discipline="gated", server=server)
    assert [queue.wait.mean for queue in derive.solve(system, 1).queues] == close(expected)
    form = derive.formula(system, 1)
    assert [float(form.moment(1, name)) for name in form.queues] == close(expected)


def test_an_overload(root):
    system = derive.load(root / "examples/papers/choudhury-overload.toml")
    cycles = derive.transient(system, 20, tail=[40]).cycles
    tails = [cycles[n - 1].cycle_time.tail[40] for n in (5, 10, 20)]
    assert tails == pytest.approx([0.0016015, 0.4209317, 0.0046504], abs=5e-8)
