"""Each feature collapses to the plain cyclic result, and what is not covered is refused."""

import numpy as np
import pytest

import derive
from derive.model.traffic import Traffic
from derive.numeric.walk.evaluation import TransformRequest, evaluate
from derive.numeric.walk.steady import SteadyState

QUEUES = [
    {"arrival_rate": 0.2, "service": "gamma(1, 2)", "switchover": 0.5, "discipline": "gated"},
    {"arrival_rate": 0.1, "service": 2, "switchover": "exponential(1)", "discipline": "exhaustive"},
    {"arrival_rate": 0.3, "service": "uniform(0, 1)", "switchover": 0, "discipline": "gated"},
]


def waits(moments=1, **words):
    report = derive.solve(derive.system(**{"queue": QUEUES} | words), moments, method="exact")
    return [moment for queue in report.queues for moment in queue.wait.moments]


@pytest.mark.parametrize(
    ("words", "moments"),
    [
        ({"server": {"table": [2, 3, 1, 2, 3, 1]}}, 3),
        ({"server": {"table": [2, 3, 1, 2, 3, 1]}}, 1),
        ({"server": {"transitions": [[0, 1, 0], [0, 0, 1], [1, 0, 0]]}}, 1),
        ({"route": {"1": 1e-13}}, 1),
        ({"scheduling": "LCFS"}, 1),
        ({"scheduling": "ROS"}, 1),
        ({"queue": [QUEUES[0], QUEUES[1] | {"scheduling": "SJF"}, QUEUES[2]]}, 2),
        (
            {
                "queue": [
                    *QUEUES[:2],
                    QUEUES[2] | {"arrival_rate": None, "interarrival": "coxian([0.3], [])"},
                ]
            },
            1,
        ),
    ],
)
def test_collapse(words, moments):
    plain = waits(3)
    expected = [plain[3 * queue + k] for queue in range(3) for k in range(moments)]
    assert waits(moments, **words) == pytest.approx(expected, rel=1e-10)


def test_one_globally_gated_queue_is_gated():
    alone = [QUEUES[0] | {"discipline": "globally-gated"}]
    assert waits(3, queue=alone) == pytest.approx(waits(3, queue=QUEUES[:1]))


def test_sharing_exponential_jobs_behind_a_gate_is_random_order():
    def sojourn(rule):
        queue = QUEUES[0] | {"service": "exponential(1)", "scheduling": rule}
        time = derive.solve(derive.system(queue=[queue]), 3, tail=[6], measures="sojourn")[
            "1"
        ].sojourn
        return [*time.moments, time.tail[6]]

    assert sojourn("PS") == pytest.approx(sojourn("ROS"), rel=1e-6)


def test_a_sample_of_close_values_is_shared_as_its_few_values_are():
    """Many sizes take the cycle's transform from a table, and few from the walk itself."""

    def transform(spread):
        values = [size + spread * k for size in (0.5, 2) for k in range(60)]
        queue = QUEUES[0] | {"service": f"empirical({values})", "scheduling": "PS"}
        system = derive.system(queue=[queue, QUEUES[1]])
        steady, t = (
            SteadyState(system, Traffic.of(system)),
            np.array([-0.3, -0.3 + 2j, -0.01 + 0.1j]),
        )
        with np.errstate(all="ignore"):
            return evaluate(steady, [TransformRequest(0, "sojourn", t)])[0]

    assert transform(1e-14) == pytest.approx(transform(0), abs=2e-12)


@pytest.mark.parametrize("service", [1, "exponential(1)", "gamma(1, 4)", "uniform(0, 2)"])
def test_processor_sharing_alone_is_insensitive(service):
    queue = {
        "arrival_rate": 0.6,
        "service": service,
        "discipline": "exhaustive",
        "scheduling": "PS",
    }
    assert derive.solve(derive.system(queue=[queue]))["1"].sojourn.moments == [
        pytest.approx(2.5),
        None,
    ]


def test_exponential_sharing_after_a_vacation_has_the_first_come_mean():
    queue = [QUEUES[1] | {"service": "exponential(4)"}]
    assert waits(queue=queue, scheduling="PS") == pytest.approx(waits(queue=queue), rel=1e-9)


def test_one_limited_is_takagis_mean():
    n, lam, b2, r, var = 4, 0.1, 3, 0.5, 0.25
    queue = {
        "count": n,
        "arrival_rate": lam,
        "service": "gamma(1, 2)",
        "switchover": "exponential(0.5)",
    }
    mean = var / (2 * r) + n * (lam * b2 + r * (1 + lam) + lam * var) / (
        2 * (1 - n * lam * (1 + r))
    )
    assert waits(queue=[queue], discipline="limited(k=1)") == pytest.approx([mean] * n)


def test_erlang_arrivals_alone_are_the_gm1_queue():
    report = derive.solve(
        derive.system(queue=[{"interarrival": "erlang(2, 2)", "service": "exponential(1)"}])
    )
    root = (3 - 5**0.5) / 2
    assert (report.method, report["1"].wait.mean) == ("exact", pytest.approx(root / (1 - root)))


@pytest.mark.parametrize(
    "words",
    [
        {"queue": [QUEUES[0] | {"discipline": "limited(k=2)"}]},
        {"queue": [QUEUES[0] | {"discipline": "globally-gated"}], "route": {"1": 0.1}},
    ],
)
def test_what_has_no_formula_points_to_the_simulator(words):
    with pytest.raises(derive.InputError, match="derive simulate"):
        derive.solve(derive.system(**{"queue": QUEUES} | words), 1, method="exact")
