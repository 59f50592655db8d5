import pickle
from math import exp

import pytest

import derive
from derive.display import canvas
from derive.results.bounds import UpperBound
from derive.results.reports import Curve, SweepReport

SINGLE = {"arrival_rate": 0.5, "service": "exponential(mean=1)"}


def solved(queues, **options):
    return derive.solve(derive.system(discipline="gated", queue=queues), **options)


def labels(axes):
    return [text.get_text().strip() for text in axes.get_legend().texts]


@pytest.mark.parametrize(("measure", "at_zero"), [("wait", 0.5), ("sojourn", 1)])
def test_the_measure_that_was_asked_for(measure, at_zero):
    (axes,) = solved([SINGLE], measures=[measure]).plot().axes
    assert axes.get_ylabel() == f"P({measure} > x)"
    points, chances = axes.lines[0].get_data()
    assert list(chances) == pytest.approx([at_zero * exp(-x / 2) for x in points], abs=1e-6)


def test_without_its_system_a_report_draws_its_means():
    (axes,) = pickle.loads(pickle.dumps(solved([SINGLE]))).plot("sojourn").axes
    assert [bar.get_height() for bar in axes.patches] == pytest.approx([2])


def test_like_queues_share_a_label_beside_the_data():
    figure = solved([SINGLE | {"arrival_rate": 0.01, "count": 32, "switchover": 0.1}]).plot()
    (axes,) = figure.axes
    assert labels(axes) == ["1 to 32"]
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert axes.get_legend().get_window_extent().x0 >= axes.get_window_extent().x1


def test_letters_that_no_font_has(caplog, monkeypatch):
    fonts = canvas.font_manager.fontManager
    monkeypatch.setattr(fonts, "ttflist", [f for f in fonts.ttflist if "mpl-data" in f.fname])
    queue = SINGLE | {"switchover": 1}
    queues = [queue | {"name": "東京"}, queue | {"name": "_$Łódź$", "arrival_rate": 0.1}]
    figure = solved(queues).plot()
    canvas.encoded(figure, "svg")
    assert sorted(labels(figure.axes[0])) == ["(name 1)", "_$Łódź$"]
    assert "no installed font has the letters of '東京'" in caplog.text


def test_a_sweep_has_a_title_its_errors_and_its_bounds():
    values, errors = [UpperBound(1e-6), 0.01, 0.2], [1e-6, 0.001, 0.01]
    curve = Curve("gated", "simulated", values, 1.1, "met up to this load", 2.2, errors, 0.02)
    figure = SweepReport("share lost", [0.5, 1, 1.5], [curve], 0.05, []).plot()
    (axes,) = figure.axes
    assert figure.get_suptitle() == "Share lost at the worst queue (simulated)"
    assert labels(axes) == ["gated", "capacity 1.1 ± 0.02", "target 0.05"]
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(0.22)
    assert (axes.lines[1].get_marker(), axes.lines[1].get_ydata()[0]) == ("v", 1e-6)
    assert (1.1, 0.05) in zip(*axes.lines[0].get_data(), strict=True)
    assert axes.get_yscale() == "log"
    assert axes.get_xlim()[1] > 1.5
