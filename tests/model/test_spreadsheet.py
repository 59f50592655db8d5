"""What else a sheet holds besides its queues: totals, remarks, units and stray quotation marks."""

import csv
import json

import pytest

import derive
from derive.results.notes import Caution

HEADER = "name,arrival_rate,service,switchover,discipline\n"
ROWS = "cut,0.05,2,3,gated\nweld,0.025,4,1,gated\npaint,0.1,0.5,2,exhaustive\n"
SHEET = HEADER + ROWS


def with_column(header, *cells):
    return "".join(f"{a},{b}\n" for a, b in zip(SHEET.splitlines(), [header, *cells], strict=True))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (SHEET + "Total,0.175,6.5,6,\n", "Line 5 sums up"),
        (SHEET + "Grand total:,0.18,,,\n", "Line 5 sums up"),
        (SHEET + "Average,0.058,2.17,2,\n", "Line 5 sums up"),
        (SHEET + ",0.175,6.5,6,\n", "Line 5 sums up"),
        (HEADER + "SUM,0.175,6.5,6,\n" + ROWS, "Line 2 sums up"),
        (SHEET.replace("paint", "Subtotal,0.075,6,4,\npaint"), "Line 4 sums up"),
        (SHEET + "Source: the survey of May\n", "Line 5 is no queue"),
        (SHEET.replace("weld", "# the new cell, since May\nweld"), "Line 3 is no queue"),
        (with_column("Remarks", "ok (mostly", '"two\nlines"', "12"), "column 'Remarks'"),
        (with_column("Comment", "1", "2", ""), "column 'Comment'"),
        (with_column("Road", "High St", "Mill Lane", ""), "column 'Road'"),
        ("," + HEADER + "".join(f"{k},{x}\n" for k, x in enumerate(ROWS.split())), "row numbers"),
    ],
)
def test_what_is_no_queue_is_left_out_with_a_note(load, text, note):
    system = load(text)
    assert system == load(SHEET)
    assert [note in line for line in system.notes] == [True]


def test_a_column_of_numbers_is_left_out_with_a_warning(load):
    system = load(with_column("Pallets", "10", "2", "2.5"))
    assert system == load(SHEET)
    assert isinstance(system.notes[0], Caution)
    assert not isinstance(load(with_column("No.", "1", "2", "3")).notes[0], Caution)


def test_a_refusal_recalls_the_column_that_was_left_out(load, refusal, tmp_path):
    with pytest.raises(derive.InputError, match=r"arrival_rate is missing.*'Orders per hour'"):
        load("name,Orders per hour,service\nA,0.5,1\n")
    (tmp_path / "m.csv").write_text(with_column("Slots", "512", "512", "512"))
    assert "'Slots'" in refusal("sweep", "m.csv", "--measure", "loss")


@pytest.mark.parametrize(
    ("heading", "advice"),
    [("Order size", "'batch'"), ("ring size", "'buffer'"), ("Burst", r"gated\(k=32\).*batch")],
)
def test_a_column_that_may_change_the_model_is_refused(load, heading, advice):
    with pytest.raises(derive.InputError, match=advice):
        load(with_column(heading, "32", "32", "32"))


@pytest.mark.parametrize(
    "row",
    [
        "Total,0.01,1,1,gated",
        "Total,0.01,2.17,2,gated",
        "Average,0.2,2.17,2,gated",
        "Max,0.1,4,3,gated",
        "Yhteensä,0.175,6.5,6,gated",
    ],
)
def test_a_row_that_may_be_a_queue_stays_one_with_a_warning(load, row):
    system = load(SHEET + row)
    assert len(system.queues) == 4
    assert isinstance(system.notes[0], Caution)


@pytest.mark.parametrize(
    "text",
    [
        f"Here it is:\n```csv\n{SHEET}```\nGood luck.",
        "|" + (HEADER + "---,--:,---,---,---\n" + ROWS).replace(",", " | ").replace("\n", "|\n|"),
        SHEET.replace("0.05", "０．０５"),
        SHEET.replace(",", "，"),
        SHEET.replace("weld", HEADER + "weld"),
        SHEET.replace("exhaustive", '"exhaustive'),
    ],
)
def test_other_habits(load, text):
    assert load(text) == load(SHEET)


@pytest.mark.parametrize(
    "text",
    [
        "name,arrival_rate,service,switchover\n,veh/h,s/veh,[ms]\nA,900,1.1,uniform(0;500)\n",
        "name;Arrival rate (per min);service [s];switchover_ms\nA;15;1,1;uniform(0; 500)\n",
        "name,arrival_rate,service,switchover,unit\nA,900/h,1100 ms,uniform(0;0.5),s\n",
        "name;load (%);service (s);switchover (min)\nA;27,5;1,1;uniform(0; 500) ms\n",
    ],
)
def test_units(load, text):
    queue = {"name": "A", "arrival_rate": 0.25, "service": 1.1, "switchover": "uniform(0, 0.5)"}
    assert load(text) == derive.system(queue=queue, unit="s")


@pytest.mark.parametrize("quote", ['"', ""])
def test_a_cell_holds_as_many_samples_as_the_limit_promises(load, quote):
    limit, samples = csv.field_size_limit(), ", ".join(f"0.{k:06}1" for k in range(20_000))
    system = load(f"arrival_rate,service\n0.1,{quote}empirical([{samples}]){quote}\n")
    assert len(system.queues[0].service.values) == 20_000
    assert csv.field_size_limit() == limit


def test_json_has_the_words_of_the_toml(load):
    queues = list(csv.DictReader(SHEET.splitlines()))
    assert load(json.dumps({"queue": queues, "unit": None}), "m.json") == load(SHEET)
    assert load(json.dumps(queues, indent=1), "m.txt") == load(SHEET)


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (SHEET.replace("weld", '"weld'), "m.csv", "line 3: the quotation mark before 'weld"),
        (with_column("note", '"a', "b", '5"'), "m.csv", "line 2: the quotation mark before 'a'"),
        ("arrival_rate,service,note\n0,15,2,\n", "m.csv", "line 2: it has more cells"),
        (with_column("bufer", "1", "2", "3"), "m.csv", "did you mean 'buffer'"),
        (with_column("Setpu time", "1", "2", "3"), "m.csv", "did you mean 'setup'"),
        (with_column("Max green", "1", "2", "3"), "m.csv", "part of the discipline"),
        (with_column("priority", "1", "2", "3"), "m.csv", "no priority classes"),
        (SHEET.replace("discipline", "kind"), "m.csv", "unknown key 'kind'"),
        (with_column("unit", "s", "ms", ""), "m.csv", "one unit"),
        (with_column("buffer (kB)", "1", "2", "3"), "m.csv", "plain numbers, not 'kB'"),
        (SHEET.replace("service", "service (bytes)"), "m.csv", "has the unit 'bytes'"),
        (SHEET.replace("_rate", "_rate (1/h)"), "m.csv", "service: other columns have units"),
        (SHEET + "polish\n", "m.csv", "queue 'polish': service is missing"),
        ("queue:\n  - arrival_rate: 1\n    service: 2\n", "m.yaml", "TOML, CSV or JSON"),
        ('{"queue": [\n{"service": 1,}]}', "m.json", "not valid JSON: line 2"),
        ('{"queue": [{"service": 1, "service": 2}]}', "m.json", "'service' is given twice"),
        ('{"a": ' + "[" * 10**5, "m.json", "not valid JSON"),
        ("[[queue]]\nservice = １\n", "m.toml", "full-width"),
        ("[[queue]]\nservice = 1.5 ms\n", "m.toml", "in quotation marks"),
        ("[[queue]]\nservice = 1\nunit = 's'\n", "m.toml", "unit belongs at the top"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_is_unclear_is_named(load, text, name, message):
    with pytest.raises(derive.InputError, match=f"{name}: .*{message}"):
        load(text, name)


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_line_break_in_a_header_shifts_no_column(load, delimiter):
    header = '"Product\nname"|"setup\n(s)"|"arrival rate\n1/h"|service (s)|Notes\n'
    text = f'"Plan\nof May"\n{header}A|5|360|2|\nB|6|180|3|\n'.replace("|", delimiter)
    plain = "name,setup (s),arrival_rate (1/h),service (s)\nA,5,360,2\nB,6,180,3\n"
    assert load(text) == load(plain)


@pytest.mark.parametrize(
    "text",
    [
        "name,cut,weld,paint\n{}",
        "Our line\n\n,cut,weld,paint\n{}Source: the survey of May\n",
        "Parameter,cut,weld,paint\n{}",
    ],
)
def test_a_column_for_each_queue(load, text):
    rows = "arrival_rate,0.05,0.025,0.1\nservice,2,uniform(4,4),0.5\nswitchover,3,1,2\n"
    assert load(text.format(rows + "discipline,gated,gated,exhaustive\n")) == load(SHEET)


def test_a_dotted_thousand(load):
    text = "arrival_rate (1/h);service (s);switchover (s)\n1.800;1;{}\n"
    sure, unsure = load(text.format("0,5")), load(text.format("1"))
    assert (sure.queues[0].arrival_rate, unsure.queues[0].arrival_rate) == (0.5, 0.0005)
    assert [isinstance(note, Caution) for note in sure.notes] == [False]
    assert "write 1.8000 or 1800" in unsure.notes[0]
    assert isinstance(unsure.notes[0], Caution)
    assert not isinstance(load("arrival_rate,service\n1/8,1.125\n").notes[0], Caution)


def test_clocks_percentages_and_what_does_not_apply(load):
    text = "load,service_mean,service_cv,switchover (mm:ss),setup\n20%,0:01:30,50%,1:05,N/A\n"
    queue = {"load": 0.2, "service": "gamma(90, cv=50%)", "switchover": "1 min 5 s"}
    assert load(text) == derive.system(queue=queue, unit="s")
    assert load(text).queues[0].service.scv == 0.25


def test_a_matrix_in_columns(load):
    rows = "\nA,0.1,1,-,60\nB,0.1,1,180,\n"
    columns = "name,load,service (min),{0}A (s),{0}B (s)"
    queues = [{"name": name, "load": 0.1, "service": 1} for name in "AB"]
    expected = derive.system(queue=queues, unit="min", switchovers=[[0, 1], [3, 0]])
    assert load(columns.format("Switchover to ") + rows) == expected
    for bare in ("to ", ""):
        with pytest.raises(derive.InputError, match="head them as in 'switchover to A"):
            load(columns.format(bare) + rows)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("cut,2,500,1,gated,", "2,500 may be one number"),
        ("cut,0,5,1,gated,", "0,5 may be one number"),
        *((f"cut,{x},2,3,gated", "is a date") for x in ("3/4/2025", "2025-03-04", "04-Mar")),
        ("cut,0.05,2,#REF!,gated", "switchover: .* error #REF!"),
        ("cut,0.05,1:30,3,gated", "write 0:01:30 or 1:30:00"),
    ],
)
def test_a_cell_that_a_spreadsheet_has_spoilt(load, row, message):
    with pytest.raises(derive.InputError, match=message):
        load(SHEET.replace("cut,0.05,2,3,gated", row))


@pytest.mark.parametrize(
    "text",
    [
        SHEET + "Total,0.9,,,\n",
        SHEET + "Counted on 3 May\n",
        "0.5,1,2\n" + SHEET,
        SHEET + "Total,0.175,9,6,\n",
        SHEET + "**Total**,**0.9**,,,\n",
        "buffer,10\n" + SHEET,
        "unit = min\n" + SHEET,
        with_column("Cleaning", '"uniform(1,2)"', "", ""),
    ],
)
def test_digits_are_left_out_only_with_a_warning(load, text):
    assert load(text) == load(SHEET)
    assert [isinstance(note, Caution) for note in load(text).notes] == [True]


@pytest.mark.parametrize(
    "text",
    [
        SHEET.removeprefix("name"),
        "name,cut,weld,paint,Remarks\narrival_rate,0.05,0.025,0.1,from 2024\nservice,2,4,0.5,\n"
        "switchover,3,1,2,\ndiscipline,gated,gated,exhaustive,\n",
    ],
)
def test_names_without_a_header_and_remarks_beside_a_turned_sheet(load, text):
    assert load(text) == load(SHEET)


def test_a_second_header_that_differs_is_refused(load):
    with pytest.raises(derive.InputError, match="line 5 is a second header"):
        load(SHEET + "name,arrival_rate,switchover,service,discipline\nsaw,0.1,5,2,gated\n")


def test_minutes_that_a_spreadsheet_took_for_hours_are_refused(load):
    with pytest.raises(derive.InputError, match=r"line 2: service: .* holds 1:30:00"):
        load("arrival_rate (1/h),service (mm:ss)\n0.1,1:30:00\n")


def test_a_buffer_may_have_a_thousands_separator(load):
    text = "arrival_rate;service;buffer\n0,5;1;2.000\n"
    assert load(text).queues[0].buffer == 2000
    with pytest.raises(derive.InputError, match=r"buffer: '2.000' is ambiguous"):
        load(text.replace("0,5", "1/2"))
