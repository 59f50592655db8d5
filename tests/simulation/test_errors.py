"""Errors are claims, and so is the lack of a warning."""

from math import log

import numpy as np
import pytest

import derive
from derive.errors import Unstable
from derive.results.bounds import UpperBound
from derive.results.notes import Caution
from derive.simulation.estimates.statistics import Ratio


def single(rate, service="exponential(1)", **keys):
    return derive.system(queue=[{"arrival_rate": rate, "service": service} | keys])


def warnings(report):
    return " ".join(note for note in report.notes if isinstance(note, Caution))


@pytest.mark.slow
def test_standard_errors_cover_the_truth():
    scores = []
    for seed in range(80):
        asked = {"tail": [3], "percentiles": [90], "measures": "wait"}
        wait = derive.simulate(single(0.5), 1, customers=30_000, seed=seed, **asked)["1"].wait
        scores.append(
            [
                (wait.mean - 1) / wait.moment_errors[0],
                (wait.tail[3] - 0.5 * np.exp(-1.5)) / wait.tail_errors[3],
                (wait.percentiles[90] - 2 * log(5)) / wait.percentile_errors[90],
            ]
        )
    assert ((abs(np.array(scores)) < 2.02).mean(axis=0) > 0.88).all()
    assert np.std(scores, axis=0) == pytest.approx(1, abs=0.25)


def test_merged_ratios_are_those_of_all_batches_at_once():
    random = np.random.default_rng(1)
    bottoms = random.integers(0, 5, 12).astype(float)
    tops = bottoms * (1e9 + random.normal(size=12))
    batches = list(map(Ratio.of, tops, bottoms))
    merged = sum(batches[1:5], batches[0]) + sum(batches[6:], batches[5])
    value = tops.sum() / bottoms.sum()
    error = np.sqrt(((tops - value * bottoms) ** 2).sum() * 12 / 11) / bottoms.sum()
    assert (merged.estimate, merged.error) == pytest.approx((value, error), rel=1e-5)


@pytest.mark.parametrize("scale", [1e-60, 1, 1e60])
def test_figures_are_as_sharp_at_any_size(scale):
    # A gamma of shape 1/20 has P(X < x) = (x/20)^(1/20)/Γ(1.05) near 0: 26 decades below its mean.
    system = single(1e-9 / scale, f"gamma({scale}, 20)")
    report = derive.simulate(system, 4, customers=200_000, percentiles=[5], measures="sojourn")
    sojourn = report["1"].sojourn
    truth = scale * 20 * (0.05 * 0.9735043) ** 20
    assert abs(sojourn.percentiles[5] - truth) < 3 * sojourn.percentile_errors[5] < truth
    assert sojourn.moment_errors[1] / scale**2 == pytest.approx(0.5, rel=0.5)


def test_a_percentile_on_an_atom_beside_a_density_is_exact():
    found = derive.simulate(single(1, 0.3), customers=50_000, percentiles=[50, 80])["1"]
    assert (found.wait.percentiles[50], found.sojourn.percentiles[50]) == (0, 0.3)
    assert found.sojourn.percentile_errors[50] == 0
    # Erlang's law for M/D/1: P(W ≤ x) = (1 − ρ)·exp(λx) up to one service.
    assert abs(found.wait.percentiles[80] - log(8 / 7)) < 3 * found.wait.percentile_errors[80]


def test_a_lattice_that_is_finer_than_the_bins_widens_the_error():
    system = single(1e-9, f"empirical({list(range(10_000, 10_400, 10))})")
    sojourn = derive.simulate(system, customers=10**5, percentiles=[51])["1"].sojourn
    assert abs(sojourn.percentiles[51] - 10_200) <= 2 * sojourn.percentile_errors[51] < 40


def test_what_was_never_seen_is_a_bound_that_holds():
    report = derive.simulate(single(0.5, buffer=20), customers=20_000, tail=[40], lengths=20)
    found = report["1"]
    assert type(found.loss) is type(found.wait.tail[40]) is UpperBound
    assert 0.5**21 < found.loss < 1e-3
    assert found.number.probabilities[20] == 0 < found.number.probability_errors[20]
    assert any("upper bound" in note for note in report.notes)


@pytest.mark.parametrize("load", [0.5, 0.9])
def test_an_ordinary_run_has_no_warning(load):
    assert not warnings(derive.simulate(single(load, switchover=1), percentiles=[99]))


RARE = {"name": "rare", "arrival_rate": 1e-8, "service": 2000}


@pytest.mark.parametrize(
    ("queues", "options", "warning"),
    [
        ([{"arrival_rate": 0.98}], {}, "short for this load"),
        ([{"arrival_rate": 0.98}, {"arrival_rate": 1e-3, "buffer": 1}], {}, "short for this load"),
        ([{"arrival_rate": 0.8}], {"percentiles": [99.9]}, "so high a percentile"),
        ([{}, RARE], {}, "0 of the services of queue 'rare'"),
        ([{"service": "lognormal(1, 1000)"}], {}, "services of queue '1' that it saw"),
        ([{"service": "empirical([1, 1e5], weights=[1e8, 1])"}], {}, "true moment of order 2"),
        ([{"switchover": "hyperexponential(1, 1e6)"}], {}, "switchovers from queue '1'"),
        ([{"batch": "empirical([1, 1e4], weights=[1e8, 1])"}], {}, "batches of queue '1'"),
        ([{"service": "pareto(mean=1, shape=1.5)"}], {}, "no finite moment"),
        (
            [{"arrival_rate": None, "interarrival": "uniform(1.999, 2.001)", "offset": 0}],
            {},
            "drifts",
        ),
    ],
)
def test_a_run_that_is_too_short_says_why(queues, options, warning):
    plain = {"arrival_rate": 0.3, "service": "exponential(1)"}
    system = derive.system(queue=[plain | queue for queue in queues])
    assert warning in warnings(derive.simulate(system, 1, customers=10**5, **options))


def test_a_moment_that_does_not_exist_is_left_out():
    report = derive.simulate(single(0.3, "pareto(mean=1, shape=2.5)"), customers=10**5)
    assert report["1"].wait.moments[0] > 0
    assert report["1"].wait.moments[1] is None
    assert any("Pareto of shape 2.5" in note for note in report.notes)


def with_setups(rate):
    """Two queues served in turn, each service after a setup: stable below a rate of 1/5."""
    queue = {"count": 2, "arrival_rate": rate, "service": "exponential(1)", "setup": 1}
    return derive.system(queue=[queue], discipline="limited(k=1)", switchover=0.5)


def test_the_drift_finds_what_no_condition_does():
    stable = derive.simulate(with_setups(0.16), 1, customers=200_000)
    assert stable["1"].wait.moment_errors[0] < 0.05 * stable["1"].wait.mean
    with pytest.raises(Unstable, match=r"queue '1' is unstable under limited\(1\): it grew"):
        derive.simulate(with_setups(0.22), customers=200_000)


@pytest.mark.parametrize("seed", range(4))
def test_no_mean_is_given_just_past_the_edge(seed):
    report = derive.simulate(with_setups(0.2001), customers=200_000, seed=seed, percentiles=[50])
    assert report["1"].wait.mean is report["1"].wait.percentiles[50] is None
    assert report["1"].mean_number is report.network_sojourn is None
    assert "edge of stability" in warnings(report)


def test_a_queue_that_a_buffer_starves_is_unstable():
    greedy = {"arrival_rate": 3, "service": 1, "buffer": 9, "switchover": 0.1}
    other = {"name": "B", "arrival_rate": 0.2, "service": 1, "discipline": "limited(k=1)"}
    with pytest.raises(Unstable, match="'B'"):
        derive.simulate(derive.system(queue=[greedy, other]), customers=10**5)


ROUTED_IN = [
    {"discipline": "exhaustive", "arrival_rate": 0.8, "service": 0.01, "route": {"2": 1}},
    {"discipline": "decrementing", "service": 1, "setup": 1},
]
EVEN_GAPS = [{"interarrival": 2, "service": 1, "switchover": "exponential(mean=1.9)"}]


@pytest.mark.parametrize("queues", [ROUTED_IN, EVEN_GAPS])
def test_a_decrementing_visit_is_a_busy_period_only_of_its_own_poisson_arrivals(queues):
    """The first serves one customer in 1.1 or more, and the second 1.51 of 1.7 in a cycle."""
    system = derive.system(queue=queues, discipline="decrementing", switchover=0.05)
    with pytest.raises(derive.InputError, match="unstable under decrementing"):
        derive.solve(system, 1)


def test_buffers_keep_the_mean_sojourn_finite_beside_a_heavy_tail():
    queue = {"arrival_rate": 0.2, "service": "pareto(mean=1, shape=1.9)", "switchover": 1}
    system = derive.system(queue=[queue], buffer=3)
    report = derive.simulate(system, 1, customers=200_000, paths=[["1"]])
    sojourn = pytest.approx(report["1"].wait.mean + 1, rel=0.02)
    assert (report.network_sojourn, report.paths[0].mean) == (sojourn, sojourn)
