"""Workbooks, as models and as samples; and files of changeovers."""

import datetime
import json
import zipfile

import pytest
import xlsxwriter

import derive
from derive.results.notes import Caution

HEADER = ["name", "arrival_rate (1/h)", "service (s)", "setup (s)", "discipline"]
ROWS = [["A", 360, 1.125, 5, "gated"], ["B", 180.5, 2, 1200, "gated"]]
CSV = "\n".join(",".join(map(str, row)) for row in [HEADER, *ROWS])


@pytest.fixture
def book(tmp_path, monkeypatch):
    """Writes sheets by name. A sheet is its rows, or a function that fills it."""
    monkeypatch.chdir(tmp_path)

    def write(**sheets):
        with xlsxwriter.Workbook("book.xlsx") as workbook:
            for name, content in sheets.items():
                sheet = workbook.add_worksheet(name)
                if callable(content):
                    content(workbook, sheet)
                for number, row in enumerate(() if callable(content) else content):
                    sheet.write_row(number, 0, row)
        return "book.xlsx"

    return write


def with_cell(write):
    def fill(workbook, sheet):
        for number, row in enumerate([HEADER, *ROWS]):
            sheet.write_row(number + 2, 1, row)
        write(workbook, sheet)

    return fill


def test_a_workbook_is_its_csv(book, load):
    system = derive.load(book(About=[["Our line"]], Queues=[["Plan 7"], [], HEADER, *ROWS]))
    assert system == load(CSV)
    assert not any(isinstance(note, Caution) for note in system.notes)


@pytest.mark.parametrize("setup", [1200, "#REF!"])
def test_an_open_document_too(tmp_path, load, setup):
    def cell(x):
        x = setup if x == 1200 else x
        if x == "#REF!":
            kind = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
            return f"<table:table-cell {kind}><text:p>{x}</text:p></table:table-cell>"
        if isinstance(x, str):
            kind = 'office:value-type="string"' + ' table:number-rows-spanned="2"' * (x == "gated")
            return f"<table:table-cell {kind}><text:p>{x}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{x}"/>'

    merged = [HEADER, ROWS[0], ROWS[1][:-1]]
    rows = (f"<table:table-row>{''.join(map(cell, x))}</table:table-row>" for x in merged)
    with zipfile.ZipFile(tmp_path / "m.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        table = f'<table:table table:name="Q">{"".join(rows)}</table:table>'
        spaces = " ".join(f'xmlns:{x}="urn:{x}"' for x in ("office", "table", "text", "calcext"))
        content = f"<office:spreadsheet {spaces}>{table}</office:spreadsheet>"
        archive.writestr("content.xml", content)
    if setup == 1200:
        system = derive.load(tmp_path / "m.ods")
        assert (system, system.notes) == (load(CSV), load(CSV).notes)
    else:
        with pytest.raises(derive.InputError, match=r"row 3: setup: .* error #REF!"):
            derive.load(tmp_path / "m.ods")


def test_one_of_several_sheets(book, command, refusal):
    path = book(Now=[HEADER, ROWS[0]], Plan=[HEADER, *ROWS])
    assert len(derive.load(path, sheet="plan").queues) == 2
    assert "--sheet 'Now': 'Now', 'Plan'" in refusal("solve", path)
    assert "did you mean 'Plan'" in refusal("solve", path, "--sheet", "Plam")
    answer = command("solve", path, "--sheet", "Now", "--json", "--precision", "20%")
    assert len(json.loads(answer.out)["queues"]) == 1


def test_durations_and_merged_cells(book):
    def more(workbook, sheet):
        sheet.write_datetime(3, 3, datetime.time(0, 1, 30), workbook.add_format({"num_format": 21}))
        sheet.merge_range(3, 4, 4, 4, 7)

    first, second = derive.load(book(Q=with_cell(more))).queues
    assert (first.service.mean, first.setup.mean, second.setup.mean) == (90, 7, 7)


def test_a_cell_that_is_merged_across_holds_for_each_column_but_a_title_is_said_once(book):
    def fill(_, sheet):
        for number, row in enumerate([["name", "A", "B"], ["load", 0.1, 0.2], ["service"]]):
            sheet.write_row(number, 0, row)
        sheet.merge_range("B3:C3", 7)
        sheet.merge_range("A5:C5", "From the survey")

    assert [queue.service.mean for queue in derive.load(book(Q=fill)).queues] == [7, 7]


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda _, s: s.write_formula("E4", "=1/0", None, "#DIV/0!"), "row 4: setup: .*#DIV/0!"),
        (lambda _, s: s.write_formula("E5", "=2+3"), "row 5: setup: .*no saved value"),
        (lambda w, s: s.write("C4", 46054, w.add_format({"num_format": 14})), "is a date"),
        (lambda _, s: s.write("XFD900000", 1), "limit of 8,000,000 cells"),
        (lambda _, s: s.write_column("C3", ["load (%)", 0.2, 0.1]), r"may be 0.2% or 20%"),
    ],
)
def test_what_the_library_would_read_wrongly_is_refused(book, write, message):
    with pytest.raises(derive.InputError, match=message):
        derive.load(book(Q=with_cell(write)))


def test_a_sample_in_a_workbook(book):
    def service(arguments):
        queue = {"load": 0.5, "service": f"empirical(file='book.xlsx', {arguments})"}
        return derive.system(queue=queue, unit="s").queues[0].service.values

    book(May=[["t (min)"], [1.125], [2]], June=[["t (s)", "u"], [7, 1.5], [8, 1.5]])
    assert (service("sheet='May'"), service("column='u'")) == ((67.5, 120), (1.5, 1.5))
    with pytest.raises(derive.InputError, match="say which sheet to read, as in sheet='May'"):
        service("column='t'")


def machine(switchovers):
    queues = [{"name": name} for name in ("red", "Blue", "3")]
    return derive.system(queue=queues, load=0.1, service=1, unit="min", switchovers=switchovers)


MATRIX = [[0, 1.5, 2], [3, 0, 4], [5, "uniform(1, 2)", 0]]
PAIRS = 'red,blue,1.5\nred,3,2\nblue,red,3\nblue,3,4\n3,red,5\n3,blue,"uniform(1, 2)"\n'


@pytest.mark.parametrize(
    "text",
    [
        "from,to,time\n" + PAIRS,
        "Changeovers\nFrom product,To product,Setup time (min)\n" + PAIRS + "red,red,0\n",
        "to;from;s\nblue;red;90\n3;red;120\nred;blue;180\n3;blue;240,0\nred;3;300\n"
        "blue;3;uniform(1, 2) min",
        ',red,blue,3\nred,-,1.5,2\nblue,3,,4\n3,5,"uniform(1, 2)",x\n',
        'to \\ from (min),3,red,blue\nred,5,0,3\n3,0,2,4\nblue,"uniform(1, 2)",0:01:30,0\n',
        *(
            above + 'red,0,3,5\nblue,1.5,0,"uniform(1, 2)"\n3,2,4,0\n'
            for above in (
                ",From\nTo,red,blue,3\n",
                "from → / to ↓,red,blue,3\n",
                ",from red,from blue,from 3\n",
            )
        ),
    ],
)
def test_changeovers_as_a_list_or_a_square(book, tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    system = machine("pairs.csv")
    assert system.switchovers.matrix == machine(MATRIX).switchovers.matrix
    assert not any(isinstance(note, Caution) for note in system.notes)


def test_changeovers_in_a_sheet_of_a_workbook(book):
    square = [
        ["", "red", "Blue", 3],
        *([x, *row] for x, row in zip(("red", "Blue", 3), MATRIX, strict=True)),
    ]
    book(Old=[[*row] for row in square[:2]], New=square)
    assert machine({"file": "book.xlsx", "sheet": "New"}) == machine(MATRIX)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIRS.replace("red,3,2\n", ""), "no time from 'red' to '3'; write 0"),
        (PAIRS.replace("red,3,2", "rde,3,2"), "line 3 has 'rde', which is no queue"),
        (PAIRS + "red,3,9\n", "line 8: from 'red' to '3': it is given twice"),
        (PAIRS.replace("1.5", "1,5"), "line 2 has more cells"),
        (PAIRS.replace("1.5", "-1"), "line 2: from 'red' to 'blue': must not be negative"),
    ],
)
def test_what_is_wrong_with_changeovers_is_named(book, tmp_path, text, message):
    (tmp_path / "pairs.csv").write_text("from,to,time\n" + text)
    with pytest.raises(derive.InputError, match=f"switchovers: 'pairs.csv': .*{message}"):
        machine("pairs.csv")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (f"from,to,time\n{PAIRS}red,green,9\n", "'green'"),
        (f"from,to,cost\n{PAIRS}", "'cost' is read as the times"),
        (f"Changeovers (s)\nfrom,to,time\n{PAIRS}", "are read in min"),
        (f"from,to,time\n{PAIRS}All times in seconds\n", "are read in min"),
        ('to,red,blue,3\nred,-,1.5,2\nblue,3,,4\n3,5,"uniform(1, 2)",x\n', "rows are read as from"),
    ],
)
def test_a_doubt_about_changeovers_is_a_warning(book, tmp_path, text, warning):
    (tmp_path / "pairs.csv").write_text(text)
    system = machine("pairs.csv")
    assert system == machine(MATRIX)
    assert [warning in note for note in system.notes if isinstance(note, Caution)] == [True]
