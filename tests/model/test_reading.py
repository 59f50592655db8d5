"""Files as people save them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import derive

CSV = """name,arrival_rate,service,switchover_mean,switchover_scv,discipline
Café,0.25,"gamma(mean=1.5, scv=2)",0.5,0,gated
B,0.125,0.75,1.5,1,exhaustive
"""
TOML = """[[queue]]
name = "Café"
arrival_rate = 0.25
service = "gamma(mean=1.5, scv=2)"
switchover = 0.5
discipline = "gated"

[[queue]]
name = "B"
arrival_rate = 0.125
service = 0.75
switchover = "exponential(mean=1.5)"
discipline = "exhaustive"
"""
SEMICOLONS = CSV.replace(",", ";").replace("; scv", ", scv")


def test_toml_csv_and_python_give_one_system(load):
    queues = [
        {"name": "Café", "arrival_rate": 0.25, "service": "gamma(1.5, 2)", "switchover": 0.5},
        {"name": "B", "arrival_rate": 0.125, "service": 0.75, "discipline": "exhaustive"},
    ]
    built = derive.system(queue=queues, discipline="gated", switchover="exponential(1.5)")
    assert load(CSV) == load(TOML, "model.toml") == load(TOML, "model.txt") == built
    assert built.queues[0].service.moments(2) == [1.5, 6.75]
    with pytest.raises(AttributeError):
        built.queues[0].arrival_rate = 1


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(("text", "name"), [(CSV, "m.csv"), (TOML, "m.toml")], ids=["csv", "toml"])
def test_encodings_and_line_ends(load, text, name, encoding, ending):
    assert load(text.replace("\n", ending).encode(encoding), name) == load(CSV)


@pytest.mark.parametrize(
    "text",
    [
        SEMICOLONS,
        SEMICOLONS.replace(".", ","),
        SEMICOLONS.replace(".", ",").replace(", scv", "; scv").replace('"', ""),
        SEMICOLONS.replace(";", "\t"),
        SEMICOLONS.replace(";", "\t").replace(".", ","),
        SEMICOLONS.replace(";", " ; ").replace("\n", "  \n "),
        CSV.upper().replace("CAFÉ", "Café"),
        CSV.replace("arrival_rate", "Arrival Rate"),
        CSV.replace('"', ""),
        CSV.replace("0.25", '"0,25"'),
        CSV.replace("\n", ",,\n"),
        "\n" + CSV.replace("\n", "\n\n,,,,,\n"),
        "Ring, with one service per name\n,,,\n" + CSV,
        "sep=;\n" + SEMICOLONS,
    ],
)
def test_spreadsheet_habits(load, text):
    assert load(text) == load(CSV)


def test_toml_in_other_letter_case(load):
    text = TOML.replace("[[queue]]", "[[Queue]]", 1).replace("gated", " GATED ")
    assert load(text.replace("service", "Service"), "m.toml") == load(CSV)


def test_routes_in_a_cell(load):
    system = load('arrival_rate;service;route\n0,1;1;"1=0,25, 2=0,5"\n0;1;\n')
    assert system.queues[0].route == ((0, 0.25), (1, 0.5))


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (CSV.replace("0.75", '"1,250"'), "m.csv", "line 3: service: '1,250' is ambiguous"),
        (SEMICOLONS.replace("0.25", "0,25").replace("0.75", "1.250"), "m.csv", "ambiguous"),
        (CSV.replace("0.125", "0,125"), "m.csv", "line 3: .* no header"),
        (CSV.replace("discipline", "disipline"), "m.csv", "did you mean 'discipline'"),
        (CSV.replace("discipline", "service"), "m.csv", "given twice"),
        (CSV.replace("0.125", "NaN"), "m.csv", "queue 'B': arrival_rate: .*NaN"),
        (CSV.splitlines()[0], "m.csv", "no row"),
        ("1,2,3", "m.csv", "no header"),
        ("", "m.csv", "empty"),
        (b"PK\x03\x04", "m.xlsx", "save the sheet as CSV"),
        (b"\x81\x00\xff abc", "m.csv", "not text"),
        (TOML.replace("0.25", "0,25"), "m.toml", "line 3.*with a point"),
        (TOML.replace('"gated"', "gated"), "m.toml", "line 6.*quotation marks"),
        ("a = " + "[" * 5000, "m.toml", "not valid TOML"),
        ("#" * 2**23, "m.toml", "limit of 4 MB"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_is_unclear_is_named(load, text, name, message):
    with pytest.raises(derive.InputError, match=f"{name}: .*{message}"):
        load(text, name)


PIECES = st.sampled_from([*'",;\t\n\r =()[]{}-.0e#', "1e999", "nan", "queue", "count", "\0", "é"])


@given(
    st.booleans(), st.lists(st.tuples(st.integers(0, 250), st.integers(0, 4), PIECES), max_size=5)
)
def test_a_mangled_file_gives_a_model_or_a_message(load, is_csv, edits):
    text = CSV if is_csv else TOML
    for start, length, piece in edits:
        text = text[:start] + piece + text[start + length :]
    try:
        outcome = load(text, "m.csv" if is_csv else "m.toml").queues
    except derive.InputError as error:
        outcome = str(error)
    assert outcome
