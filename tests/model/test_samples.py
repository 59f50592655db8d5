"""Measured values in a file beside the model."""

import numpy as np
import pytest

import derive
from derive.model.distributions import Discrete
from derive.results.notes import Caution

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


@pytest.mark.parametrize("gap", [" ", "\xa0", "\u202f", "\u2009", "'"])
def test_thousands_set_off_by_any_space(measure, gap):
    data = "A (s)\n2_400,5\n950,5\n1_050_000\n80\n".replace("_", gap)
    assert measure(data).queues[0].service.values == (2400.5, 950.5, 1_050_000, 80)


@pytest.mark.parametrize(
    "data",
    [
        "A\n2 min 5 s\n45 s\n1h30min\n",
        "A\n0:02:05\n0:00:45\n1:30:00\n",
        "A (mm:ss)\n2:05\n0:45\n90:00\n",
        'Day,"A\n(min)"\nMon,125/60\nTue,0.75\nWed,90\n',
    ],
)
def test_times_in_several_units(measure, data):
    assert measure(data).queues[0].service.values == (125, 45, 5400)


@pytest.mark.parametrize(
    ("rows", "values", "warns"),
    [
        ("Mini,4\nMax,9\nMin,7\nMax,12\nMidi,5\n", (4, 9, 7, 12, 5), False),
        ("a,4\nb,9\nc,5\nMax,9\nMin,4\nMean,6\nCount,3\nStdev,2.65\n", (4, 9, 5), False),
        ("a,4\nb,9\nSubtotal,13\nc,5\nSubtotal,5\nTotal,18\n", (4, 9, 5), False),
        ("a,4\nMax,3\nMax,9\nb,1\nTotal,17\n", (4, 3, 9, 1), False),
        ("a,4\nb,9\nTotal,20\n", (4, 9, 20), True),
        ("a,4\nb,9\n,Total: 13\n", (4, 9), False),
        ("a,4\na,9\na Total,13\nb,5\nb,1\nb Total,6\nGrand Total,19\n", (4, 9, 5, 1), False),
        ("Care Total,4\nb,9\nCare Total,5\n", (4, 9, 5), False),
        ("a,4\nb,9\nc,5\nMean,6\nP95,8\n", (4, 9, 5, 8), True),
    ],
)
def test_a_summary_goes_only_if_its_numbers_bear_that_out(measure, rows, values, warns):
    system = measure("kind,A\n" + rows)
    assert system.queues[0].service.values == values
    assert any(isinstance(note, Caution) for note in system.notes) == warns


@pytest.mark.parametrize("row", ["Mean,2,", "Mean,2,35", "Total,70,35"])
def test_the_summary_of_a_histogram(measure, row):
    data, arguments = (
        "bin,A,n\na,1,10\nb,2,20\nc,4,5\n",
        "file='times.csv', column='A', weights='n'",
    )
    assert measure(data + row, arguments) == measure(data, arguments)


@pytest.mark.parametrize(
    "data",
    ["Times in ms\nA\n1\n2\n", "A (Minuten)\n1\n2\n", "A [weeks]\n1\n2\n", "A,unit\n1,s\n2,h\n"],
)
def test_a_unit_that_is_not_applied_gets_a_warning_until_one_is_given(measure, data):
    assert "are read in s" in next(x for x in measure(data).notes if isinstance(x, Caution))
    notes = measure(data, "file='times.csv', column='A', unit='s'").notes
    assert not any(isinstance(note, Caution) for note in notes)


def test_columns_between_spaces_are_not_joined_in_silence(measure):
    notes = measure("n t\n1 200\n2 300\n", "file='times.csv'").notes
    assert "'1 200' is read as one" in next(x for x in notes if isinstance(x, Caution))


def test_a_total_has_no_label_of_its_own(measure):
    data = "day,kind,A\nMon,nut,2\nTue,bolt,4\nWed,nut,3\nTotal,,9\n"
    assert measure(data, "file='times.csv', column='A', rows='nut'").queues[0].service.values == (
        2,
        3,
    )


@pytest.mark.parametrize("text", ["> 90", "about 90", "90 to 95", "90-95", "1:30", "#DIV/0!"])
@pytest.mark.parametrize("lines", ["t\n{}\n1\n2\n", "t\n1\n{}\n2\n", "t\n1\n2\n{}\n"])
def test_no_cell_with_a_digit_goes_in_silence(measure, text, lines):
    try:
        notes = measure(lines.format(text), "file='times.csv'").notes
    except derive.InputError as error:
        notes = [Caution(error)]
    assert [text in note for note in notes if isinstance(note, Caution)] == [True]


@pytest.mark.parametrize("footer", ["Source: study of May 2025", "Timed on 2 May 2025", "(2 rows)"])
def test_a_footer_with_a_digit_is_left_out_with_a_warning(measure, footer):
    system = measure(f"A\n1\n2\n{footer}\n")
    assert system.queues[0].service.values == (1, 2)
    assert "line 4" in next(note for note in system.notes if isinstance(note, Caution))


def bursty(random, size, stay):
    """Short and long values in turn, each kind for about 1/(1 − stay) in a row."""
    is_long = np.cumsum(random.random(size) > stay) % 2
    return random.exponential(np.where(is_long, 3, 1))


@pytest.mark.parametrize("key", ["service", "setup"])
def test_a_warning_when_neighbours_are_correlated(measure, key):
    def warns(values):
        notes = measure("A\n" + "\n".join(f"{x:.4f}" for x in values), key=key).notes
        return any("correlated" in note for note in notes)

    random = np.random.default_rng(1)
    values = bursty(random, 3000, 0.95)
    assert warns(values)
    assert warns(0.8 * random.exponential(size=10**4) + np.repeat(random.random(20), 500) / 2)
    assert not warns(np.sort(values))
    assert not any(warns(random.permutation(values)[:size]) for size in (30, 50, 100, 400, 3000))


@pytest.mark.parametrize("seed", range(3))
def test_a_long_log_keeps_its_moments_and_its_tails(measure, seed):
    """In M/G/1 with a rare customer the sojourn is the service, so its tail is the sample's."""
    random = np.random.default_rng(seed)
    values = [random.lognormal(0, 1.5, 60_000), random.pareto(2, 60_000) + 1, random.random(60_000)]
    values = np.append(values[seed], [1.25] * 5000).round(7)
    system = measure("A\n" + "\n".join(map(str, random.permutation(values))))
    service = system.queues[0].service
    assert len(service.values) < 20_000 < len(set(values))
    assert service.moments(5) == pytest.approx([np.mean(values**k) for k in range(1, 6)], rel=1e-11)
    assert service.chances[1.25] == pytest.approx(np.mean(values == 1.25))
    nodes, chances = np.array(list(service.chances.items())).T
    for x in np.quantile(values, [0.01, 0.3, 0.9, 0.999]):
        assert chances[nodes > x].sum() == pytest.approx(
            np.mean(values > x), rel=service.coarseness
        )

    lone = system.scaled(1e-9)
    sojourn = derive.simulate(lone, customers=10**6, percentiles=[30, 90])["1"].sojourn
    for level, found in sojourn.percentiles.items():
        assert sojourn.percentile_errors[level] >= service.coarseness * found
        assert abs(found - np.percentile(values, level)) < 3 * sojourn.percentile_errors[level]
    assert (
        derive.system(queue={"arrival_rate": 0.1, "service": values}).queues[0].service == service
    )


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
        ("1\n" * 2**22, "file='times.csv'", "limit of 2,000,000 rows"),
    ],
    ids=lambda value: value[-20:],
)
def test_what_is_wrong_is_named(measure, tmp_path, data, arguments, message):
    (tmp_path / "outside.csv").write_text("1\n")
    (tmp_path / "model/link.csv").symlink_to(tmp_path / "outside.csv")
    with pytest.raises(derive.InputError, match=f"queue '1': service: .*{message}"):
        measure(data, arguments)
