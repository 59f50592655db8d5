"""Faults lie where features meet. `python -m tests.mixtures FIRST LAST` tries any run of seeds."""

import pytest

import derive
from derive.model.features import Feature
from derive.numeric.equations import means
from derive.reading import writer
from tests.mixtures.drawing import draw
from tests.mixtures.witnesses import Trial


@pytest.mark.slow_after(len(Feature))
@pytest.mark.parametrize("seed", range(6 * len(Feature)))
def test_a_mixture_of_features(seed):
    system = draw(seed)
    trial = Trial(system, seed)
    assert 2 <= len(system.transient_features) <= 4
    assert list(trial.faults()) == [], writer.words(system)
    assert trial.counts.total() > trial.counts["refusals"]


PAIR = derive.system(queue={"count": 2, "load": 0.2, "service": 1, "switchover": 0.5}, batch=2)


def test_the_witnesses_notice_a_wrong_figure(monkeypatch):
    right = means.Means.at_polls
    monkeypatch.setattr(means.Means, "at_polls", lambda self: 1.05 * right(self))
    random_order = derive.system(**writer.words(PAIR), transitions=[[0.5, 0.5], [1, 0]])
    monkeypatch.setattr("derive.analysis.limitations.QUICK_HIGHER", 0)
    assert any("at_poll" in fault for fault in Trial(random_order, 0).witness_simulator())


def test_only_a_refusal_may_be_raised(monkeypatch):
    monkeypatch.setattr(derive, "simulate", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        list(Trial(PAIR, 0).faults())
