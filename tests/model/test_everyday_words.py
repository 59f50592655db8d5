"""What people write without the manual: long headers, counted rates, sizes and products."""

import pytest

import derive


def queue(unit="us", **words):
    words = {"arrival_rate": 0.001, "service": 1} | words
    return derive.system(queue=words, unit=unit).queues[0]


@pytest.mark.parametrize(
    "rate",
    [
        *("500000 packets/s", "500 jobs per ms", "30 veh/(1 min)*1e6", "1/2 pkt/us"),
        *("500000 Hz", "500kHz", "0.5 MHz", "5e5 pps", "500 kpps", "1/2 Mpps"),
    ],
)
def test_a_rate_may_say_what_it_counts(rate):
    assert queue(arrival_rate=rate).arrival_rate == 0.5


@pytest.mark.parametrize(
    ("header", "cell"),
    [("(kpps)", "500"), ("[MHz]", "0,5"), ("(1/h)", "500 kHz"), ("", "0,5 packets/us")],
)
def test_so_may_a_sheet(load, header, cell):
    assert load(f"arrival rate {header};service (us)\n{cell};1").queues[0].arrival_rate == 0.5


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("empirical([64, 1500], weights=[3, 1]) * 8 ns", "empirical([0.512, 12], weights=[3, 1])"),
        ("8 ns * [64, 1500]", "[0.512, 12]"),
        ("[64, 1500] / (125/us)", "[0.512, 12]"),
        ("3 * uniform(0.1, 0.2)", "uniform(0.3, 0.6)"),
        ("1e-3 * uniform(1, 2) ms", "uniform(1, 2)"),
        ("(uniform(1, 2) * 2) ms", "uniform(2000, 4000)"),
        ("1 + 2*erlang(3, 1)/4", "1 + erlang(3, 0.5)"),
        ("2 * (1 + exponential(b))", "2 + exponential(2*b)"),
        ("moments(1, 2) * 3", "moments(3, 18)"),
        ("coxian([1, 2], [0.3]) * 2", "coxian([0.5, 1], [0.3])"),
        ("0 * exponential(1)", "0"),
        ("3 * uniform(1, 2) * 2 - 1", "uniform(5, 11)"),
        ("pareto(mean=3, shape=3) - 2", "lomax(mean=1, shape=3)"),
        ("pareto(mean=3, shape=3) + [1, 2] - 2.5", "[0.5, 1.5] + lomax(mean=1, shape=3)"),
    ],
)
def test_a_distribution_times_a_constant(text, same):
    assert queue(service=text) == queue(service=same)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ({"arrival_rate": "500,000/s"}, "thousands or decimals; write 500000 or 500.000"),
        ({"arrival_rate": "1,500,000 pps"}, "write 1500000, without commas"),
        ({"service": "exponential(rate=500,000)"}, "write 500000 or 500.000"),
        ({"arrival_rate": "0,125"}, "write decimals with a point"),
        ({"arrival_rate": "10 Mbit/s"}, "counts customers, not bits"),
        *(({"arrival_rate": x}, "cannot read") for x in ("5 k/s", "5 million/s", "5 kpkt/s")),
        *(({"arrival_rate": x}, "cannot read") for x in ("5 mHz", "5 veh/x", "5 veh/")),
        ({"arrival_rate": "600 veh/h", "unit": None}, "the model has none"),
        ({"arrival_rate": "2 kHz", "unit": None}, "the model has none"),
        ({"service": "2 kHz"}, "expected a time"),
        ({"discipline": "gated(window=15000 bytes)"}, r"window: .*is a time.*15000\*8 ns"),
        ({"service": "uniform(1, 2) ms * 8 ns"}, "a time times a time"),
        ({"service": "uniform(1, 2) * uniform(1, 2)"}, "and no more"),
        ({"service": "2 / uniform(1, 2)"}, "and no more"),
        ({"service": "uniform(1, 2) ** 2"}, "and no more"),
        ({"service": "3 - uniform(1, 2)"}, "and no more"),
        ({"service": "pareto(mean=3, shape=3) - 2.5"}, "would be negative.*as short as 2"),
        ({"service": "uniform(a, 3) - 1"}, "a distribution with numbers"),
        ({"buffer": "3 ms"}, "expected a plain number"),
        ({"service": "x * normal(1, 2)"}, "a factor is a number"),
        ({"service": "1e99 * exponential(1e99)"}, "past the limit"),
        ({"batch": "2 * geometric(3)"}, "cannot be a product"),
        ({"time limit": 4, "k": 2}, r'= "exhaustive\(time=40\)".*= "gated\(k=8\)"$'),
        ({"service_time": 4}, "service is given twice"),
        ({"buffer_time": 4}, "unknown key 'buffer_time'"),
    ],
)
def test_what_is_unclear_is_refused_with_the_way_to_write_it(words, message):
    with pytest.raises(derive.InputError, match=message):
        queue(**words)


def test_a_cycle_is_no_time():
    words = {"queue": {"load": 0.5, "service": 1}, "unit": "h"}
    with pytest.raises(derive.InputError, match="to_cycle: it counts cycles"):
        derive.system(**words, change={"to_cycle": "2 h", "load": 0.6})


def test_toml_names_both_readings_of_a_comma(load):
    with pytest.raises(derive.InputError, match=r"write 500000 or 500\.000"):
        load("[[queue]]\narrival_rate = 500,000\n", "m.toml")


def test_a_comma_that_stored_models_read_as_a_decimal_gets_a_warning():
    system = derive.system(queue={"load": 0.1, "service": "exponential(mean=1,500)"})
    assert system.queues[0].service.mean == 1.5
    assert system.notes[0].startswith("warning: mean=1,500")


def test_a_key_may_be_followed_by_time_or_size(load):
    row = "\nA,30,2,1,0.5,3,9\n"
    short = "name,interarrival (min),service (min),switchover (min),setup (min),batch,buffer"
    long = short.replace(" (", " time (").replace("batch,buffer", "Batch size,Buffer size")
    assert load(long + row) == load(short + row)
    assert queue(setup_time=2, buffer_size=3) == queue(setup=2, buffer=3)


def test_all_unknown_columns_are_named_at_once(load):
    with pytest.raises(derive.InputError) as refusal:
        load("name,load,service,Max green (s),Changeover time (s),window\nA,0.1,1,40,2,3\n")
    message = str(refusal.value)
    for part in ("exhaustive(time=40)", "did you mean 'switchover'", "gated(window=120)"):
        assert part in message
    assert "the keys are" not in message


@pytest.mark.parametrize(
    ("header", "first", "second", "names"),
    [
        ("Product", "Nut", "M8 bolt", ["Nut", "M8 bolt"]),
        ("Approach", "north", "north", ["1", "2"]),
        ("No", "7", "8", ["1", "2"]),
        ("Remark", "old", "new", ["1", "2"]),
    ],
)
def test_a_first_column_of_unique_text_gives_the_names(load, header, first, second, names):
    rows = f",1/s,s\n{first},0.1,1\n{second},0.2,2\nTotal,0.3,\nSource: a survey\n"
    system = load(f"{header},arrival_rate,service\n{rows}")
    assert [queue.name for queue in system.queues] == names
    assert ("gives the names" in system.notes[0]) == (first in names)


def test_the_header_of_a_sample_gives_the_unit_of_a_column(tmp_path):
    (tmp_path / "times.csv").write_text("Nut [min],Bolt\n1,1\n2,2\n")

    def service(cell):
        (tmp_path / "m.csv").write_text(f'Arrival rate (1/h),Setup (s),Service\n1,5,"{cell}"\n')
        return derive.load(tmp_path / "m.csv").queues[0].service

    nut, bolt = (f"empirical(file='times.csv', column='{x}')" for x in ("Nut", "Bolt"))
    for cell in (nut, bolt.replace(")", ", unit='min')"), f"60 s * {bolt}"):
        assert service(cell).values == (60, 120)
    assert service(f"5 s + 2*{nut}").values == (125, 245)
    for cell in (bolt, f"5 + {nut}"):
        with pytest.raises(derive.InputError, match="line 2: service: other columns have units"):
            service(cell)
    with pytest.raises(derive.InputError, match="a time times a time"):
        service(f"{nut} * 8 ns")
