"""Measured values in a file beside the model."""

import pytest

import derive
from derive.model.distributions import Discrete

TIMES = "day,A,B\nMon,1.5,7\nTue,2.25,8\nWed,3,\n"
BY_ROW = "Product,Time (min)\nBolt,2.5\nNut,1.5\nBolt,1\nNut.,2\n"


@pytest.fixture
def measure(tmp_path):
    (tmp_path / "model").mkdir()

    def system(data, arguments="file='times.csv', column='A'", key="service", unit="unit = 's'"):
        data = data if isinstance(data, bytes) else data.encode()
        (tmp_path / "model/times.csv").write_bytes(data)
        words = {"arrival_rate": 0.1, "service": 1, key: f'"empirical({arguments})"'}
        lines = [unit, "[[queue]]", *(f"{key} = {value}" for key, value in words.items())]
        (tmp_path / "model/m.toml").write_text("\n".join(lines))
        return derive.load(tmp_path / "model/m.toml")

    return system


@pytest.mark.parametrize(
    "data",
    [
        TIMES,
        TIMES.replace("\n", "\r\n").encode("utf-16"),
        TIMES.replace(",", ";").replace(".", ","),
        "Times of A, B\n\n" + TIMES.lower().replace(",", "\t"),
        TIMES + "Thu,n/a,9\nTotal,6.75,24\nMedian,2.25,8\nTimed by: the day shift\n",
        "A\n1,5\n2,25\n3\n",
        'A (ms),B\n"1,500.0",1\n2 250,1\n3000,1\n',
        "A,B\nmin,min\n0.025,1\n0.0375,1\n3 s,1\n",
    ],
)
def test_a_column_as_people_save_it(measure, data):
    assert measure(data).queues[0].service == Discrete((1.5, 2.25, 3.0))


@pytest.mark.parametrize(
    ("data", "arguments"),
    [
        ("1.5\n3\n", "file=times.csv"),
        ("Measured in May\nseconds\n1,5\n3\n", "'times.csv'"),
        ("t\n1500\n3000\n", "file='./times.csv', unit='ms'"),
        ("101,102\n7,1.5\n8,3\n", "file='times.csv', column=102"),
    ],
)
def test_other_ways_to_name_a_column(measure, data, arguments):
    assert measure(data, arguments).queues[0].service == Discrete((1.5, 3.0))


def test_weights_batches_and_long_samples(measure):
    assert measure(TIMES, "file='times.csv', column='B'", "batch").queues[0].batch.mean == 7.5
    weighted = measure("A,n\n1,3\n5,1\n", "file='times.csv', column='A', weights='n'")
    long = measure("A\n" + "1\n1\n5\n1\n" * 6000)
    assert weighted.queues[0].service.atoms == long.queues[0].service.atoms == {1: 0.75, 5: 0.25}


@pytest.mark.parametrize("rows", ["rows='Nut'", "rows=nut"])
def test_one_column_holds_the_times_of_several_queues(measure, rows):
    system = measure(BY_ROW, f"file='times.csv', column='Time', {rows}")
    assert system.queues[0].service == Discrete((90.0, 120.0))


def test_a_header_may_hold_a_number_below_a_title(measure):
    assert measure("Times\nA,2025\n1,2\n3,4\n").queues[0].service == Discrete((1.0, 3.0))


def test_what_is_left_out_is_noted(measure):
    assert "line 5 and 1 more" in measure(TIMES + "Thu,NA,1\nTotal,6.75,\n").notes[0]


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (TIMES, "file='time.csv'", "no such file .* did you mean 'times.csv'"),
        (TIMES, "file='../outside.csv'", "in the model's folder or below"),
        (TIMES, "file='link.csv'", "in the model's folder or below"),
        (TIMES, "file='times.csv'", "say which column"),
        (TIMES, "file='times.csv', column='C'", "no column 'C'; the columns are 'day', 'A', 'B'"),
        (TIMES, "file='times.csv', column='day'", "line 2: expected a number, not 'Mon'"),
        (TIMES, "file='times.csv', column=3", "no column '3'"),
        (TIMES.replace("1.5", "1,5"), "file='times.csv', column='A'", "line 2 has more cells"),
        ("1,5\n2,25\n", "file='times.csv'", "line 1 has several cells"),
        ("t\n1,500\n3\n", "file='times.csv'", "line 2: '1,500' is ambiguous"),
        ("t\n1\n-2\n", "file='times.csv'", "line 3: must not be negative"),
        ("t\n1\noops\n", "file='times.csv'", "line 3: expected a number"),
        ("t\n2024-05-01\n", "file='times.csv'", "line 2: .* is a date"),
        (BY_ROW, "file='times.csv', column='Bolt'", "no column 'Bolt'.*add rows='Bolt'"),
        (BY_ROW, "file='times.csv', column='Time', rows='Nuts'", "did you mean 'Nut'"),
        ("P,t\nx,1\n,2\n", "file='times.csv', column='t', rows='x'", "line 3 .* no label"),
        ("a,b,t\nx,y,1\ny,x,2\n", "file='times.csv', column='t', rows='x'", "several columns"),
        ("t\n", "file='times.csv'", "no value"),
        ("t (s)\n1\n", "file='times.csv', unit='ms'", "in s, not in ms"),
        ("1\n" * 2**22, "file='times.csv'", "limit of 4 MB"),
        ("\n".join(map(str, range(20_001))), "file='times.csv'", "20001 different values"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_wrong_is_named(measure, tmp_path, data, arguments, message):
    (tmp_path / "outside.csv").write_text("1\n")
    (tmp_path / "model/link.csv").symlink_to(tmp_path / "outside.csv")
    with pytest.raises(derive.InputError, match=f"queue '1': service: .*{message}"):
        measure(data, arguments)
