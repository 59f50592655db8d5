import logging
from random import Random

import pytest
from flint import nmod_poly
from hypothesis import given
from hypothesis import strategies as st

from derive.algebra import modular
from derive.algebra.lifting import Lift, primes_below, solve_exactly
from derive.algebra.modular import Image
from derive.algebra.rational import RationalFunction
from derive.algebra.recognising import COMPILED_BITS, recognise
from derive.algebra.recurrence import ONE, Recurrence
from derive.symbolic.symmetric import station_times
from derive.workers import Inline, Workers

HERE = Workers(Inline(), 1)


@given(st.lists(st.integers(-(10**6), 10**6), min_size=1, max_size=12))
def test_a_known_fraction_is_recovered_from_a_poor_guess(weights):
    terms = [(1, 0, ONE), *((w, lag, "f") for lag, w in enumerate(weights, start=1))]
    (found,) = solve_exactly(Recurrence.of({"f": terms}, ["f"]), 1, HERE)
    assert found == RationalFunction.of(1, [1, *(-w for w in weights)])


@pytest.mark.parametrize("unlucky_first", [True, False])
def test_a_prime_whose_degree_drops_is_left_out(unlucky_first):
    images = [Image(p, [([1], [1, -7 % p])]) for p in (101, 103, 107)]
    images.insert(0 if unlucky_first else 1, Image(7, [([1], [1])]))
    lift = Lift()
    assert [lift.add(image) for image in images][-1]
    assert lift.functions() == [RationalFunction.of(1, [1, -7])]


def test_the_compiled_loop_is_the_python_loop():
    task = station_times.recurrence(6, 3), [1000003, 1000033, 1000037, 1000039], 20
    modular._compiled.cache_clear()
    assert modular.solve(*task, compiled=False) == modular.solve(*task, compiled=True)


@pytest.fixture
def interrupted(tmp_path):
    recurrence = station_times.recurrence(30, 3)

    def stop(share):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve_exactly(recurrence, 200, HERE, tmp_path, stop)
    return recurrence, sorted(tmp_path.rglob("*.prime"))


def test_finished_primes_are_not_computed_again(interrupted, tmp_path):
    recurrence, saved = interrupted
    asked = []

    class Recording(Inline):
        def submit(self, fn, *task):
            asked.extend(task[1])
            return super().submit(fn, *task)

    resumed = solve_exactly(recurrence, 200, Workers(Recording(), 1), tmp_path)
    assert resumed == solve_exactly(recurrence, 200, HERE)
    assert len(saved) > 2
    assert not {int(path.stem) for path in saved} & set(asked)
    assert not list(tmp_path.iterdir())


def test_damaged_checkpoints_are_noticed(interrupted, tmp_path, caplog):
    recurrence, (flipped, cut, *_) = interrupted
    data = bytearray(flipped.read_bytes())
    data[-9] ^= 1
    flipped.write_bytes(data)
    cut.write_bytes(cut.read_bytes()[:100])
    with caplog.at_level(logging.WARNING):
        resumed = solve_exactly(recurrence, 200, HERE, tmp_path)
    assert caplog.text.count("is damaged") == 2
    assert resumed == solve_exactly(recurrence, 200, HERE)


@given(
    bits=st.sampled_from([2, 20, COMPILED_BITS]),
    length=st.integers(200, 400),
    order=st.integers(0, 100),
    random=st.integers(0, 10**6).map(Random),
)
def test_the_compiled_search_finds_what_flint_finds(bits, length, order, random):
    prime = next(primes_below(bits))
    top, bottom = ([random.randrange(prime) for _ in range(order)] for _ in range(2))
    inverse = nmod_poly([1, *bottom], prime).inverse_series_trunc(length)
    task = nmod_poly(top, prime).mul_low(inverse, length), length, nmod_poly([1], prime)
    assert recognise(*task, compiled=True) == recognise(*task, compiled=False)
