import pytest

import derive


@pytest.fixture(scope="session")
def answers():
    return {}


@pytest.fixture
def remembered(answers, monkeypatch):
    """The tests of `verify` put the same questions again and again. Each is answered once."""

    def once(name, compute):
        def call(system, *arguments, **keys):
            question = name, system, repr((arguments, keys))
            if question not in answers:
                answers[question] = compute(system, *arguments, **keys)
            return answers[question]

        return call

    for name in ("solve", "simulate", "formula"):
        monkeypatch.setattr(derive, name, once(name, getattr(derive, name)))
