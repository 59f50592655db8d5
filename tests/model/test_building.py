import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive
from derive.model.distributions import FAMILIES
from derive.reading.parser import distribution

A = {"name": "A", "arrival_rate": 0.2, "service": 1, "switchover": 1, "discipline": "gated"}
B = A | {"name": "B"}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arival_rate": 1}, "unknown key 'arival_rate'; did you mean 'arrival_rate'"),
        ({"arrival_rate": -1}, "arrival_rate: must not be negative, but is -1"),
        ({"arrival_rate": True}, "arrival_rate: expected a number"),
        ({"arrival_rate": "__import__('os')"}, "arrival_rate: cannot read"),
        ({"arrival_rate": "1/0"}, "arrival_rate: .*zero"),
        ({"arrival_rate": 10**400}, "arrival_rate: .*limit"),
        ({"interarrival": 2}, "give arrival_rate or interarrival"),
        ({"switchover": float("nan")}, "switchover: .*NaN"),
        ({"switchover": "uniform(2, 1)"}, "switchover: low must not exceed high"),
        ({"arrival_rate": None}, "arrival_rate is missing"),
        ({"service": None}, "service is missing"),
        ({"service": "exponential(mean=-2)"}, "service: mean: must not be negative"),
        ({"service": "exponental(1)"}, "service: .*did you mean 'exponential'"),
        ({"service": "exponential"}, r"service: .*exponential\(mean\)"),
        ({"service": "exponential(maen=2)"}, "service: .*no parameter 'maen'"),
        ({"service": "gamma(1)"}, r"service: expected gamma\(mean, scv\)"),
        ({"service": "erlang(1.5, 1)"}, "service: k must be a whole number"),
        ({"service": "hyperexponential(1, 0.5)"}, "service: .*at least 1"),
        ({"service": "coxian([1, 2], [1.5])"}, "service: exits must be at most 1"),
        ({"service": "moments(1, 0.5)"}, "service: no distribution has the moments 1, 0.5"),
        ({"service": "moments(1, 2, 3)"}, "service: no distribution"),
        ({"service": "moments(1, 2, 6, 19)"}, "service: no distribution"),
        ({"service": "empirical([])"}, "service: samples"),
        ({"discipline": "limited(k=0)"}, "discipline: k: must be a whole number from 1"),
        ({"discipline": "exhaustiv"}, "discipline: .*did you mean 'exhaustive'"),
        ({"scheduling": "FIFO"}, "scheduling: .*FCFS"),
        ({"count": 10**9}, "count: 1000000000 is past the limit of 20000"),
        ({"route": {"C": 0.5}}, "route: there is no queue 'C'"),
        ({"route": {"A": 0.7, "B": 0.6}}, "route: the probabilities add up to 1.3"),
    ],
)
def test_a_bad_entry_is_named_with_its_queue(change, message):
    with pytest.raises(derive.InputError, match=f"queue 'B': {message}"):
        derive.system(queue=[A, B | change])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"queue": [A, A]}, "'A': name: it is a duplicate"),
        ({"queue": [A | {"count": 15000}, B | {"count": 15000}]}, "limit of 20000"),
        ({"queue": [A, B | {"route": {"B": 1}}]}, "trapped at 'B'"),
        ({"queues": [A]}, "did you mean 'queue'"),
        ({"server": {"table": ["A", "A"]}}, "never reaches queue 'B'"),
        ({"server": {"table": ["A", "B"], "switchovers": [1]}}, "expected 2 entries"),
        ({"server": {"transitions": [[1, 0], [1, 0]]}}, "never reaches queue 'B' from 'A'"),
        ({"server": {"transitions": [[0, 1], [0, 1]]}}, "never reaches queue 'A' from 'B'"),
        ({"server": {"transitions": [[0, 1], [0.5, 0.4]]}}, "'B' adds up to 0.9"),
        ({"change": [{"from_cycle": 5, "to_cycle": 4, "arrival_factor": 2}]}, "to_cycle"),
        ({"change": [{"from_cycle": 5}]}, "changes nothing"),
    ],
)
def test_a_bad_whole_is_named(words, message):
    with pytest.raises(derive.InputError, match=message):
        derive.system(**{"queue": [A, B]} | words)


@pytest.mark.parametrize("engine", [derive.solve, derive.simulate])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"arrival_rate": 1}, r"load .* is 1\.2;"),
        ({"arrival_rate": 0.3, "discipline": "limited(k=1)"}, "'B' is unstable .* is 1.1,"),
        ({"arrival_rate": "lam"}, "queue 'B': arrival_rate: 'lam' is a name"),
    ],
)
def test_engines_refuse_what_has_no_steady_state(engine, change, message):
    with pytest.raises(derive.InputError, match=message):
        engine(derive.system(queue=[A, B | change]))


def test_names_counts_and_defaults():
    queues = [{"count": 2}, {"name": "x", "count": 2, "interarrival": "exponential(8)"}, {}]
    system = derive.system(queue=queues, arrival_rate=0.1, service=1)
    assert [queue.name for queue in system.queues] == ["1", "2", "x1", "x2", "5"]
    assert (system.queues[2].arrival_rate, system.queues[2].interarrival) == (0.125, None)
    assert "taken as gated" in system.notes[0]


def test_rounded_moments_pass():
    assert distribution("moments(0.1, 0.01, 0.001, 0.0001)").mean == 0.1


WORDS = [*FAMILIES, *"()[],;=+-*/^. ", "mean", "scv", "k", "0", "1", "2.5", "1e308", "nan", "x"]


@given(
    st.sampled_from(["", *(f"{f}(" for f in FAMILIES)]),
    st.lists(st.sampled_from(WORDS), max_size=9),
)
def test_any_text_gives_a_distribution_or_a_message(start, words):
    try:
        outcome = distribution(start + "".join(words) + ")" * bool(start)).moments(1)
    except derive.InputError as error:
        outcome = str(error)
    assert outcome


def test_an_offset_belongs_to_a_stream_and_keeps_its_phase():
    queues = [{"offset": 1}, {}, {"arrival_rate": 0.1}]
    system = derive.system(queue=queues, interarrival=4, offset=0, service=1)
    assert [queue.offset for queue in system.queues] == [1, 0, None]
    assert system.scaled(2).queues[0].offset == 0.5
    with pytest.raises(derive.InputError, match=r"'A': offset: .*interarrival"):
        derive.system(queue=[A | {"offset": 1}])
