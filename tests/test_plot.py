import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import endvalue as ev
from samples import CURVE, many, pair


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_target_filling(ax):
    assert ev.plot.target_filling(ev.disaggregate(pair(), CURVE, 30), ax) is ax
    assert_allclose(ax.lines[-1].get_ydata(), [0, 50, 200 / 3, 250 / 3, 100])


def test_marginal_values(ax):
    end = ev.disaggregate(pair(min_volume=[0, 40]), CURVE, 30, method="equal")
    x, y = ev.plot.marginal_values(end, ax, highlight=["B"]).lines[-1].get_data()
    assert (x[1::2].tolist(), y[::2].tolist()) == ([40, 60, 80, 100, 120], [15, 10, 8, 4, 0])


def test_the_year_shows_seasons_and_windows(ax):
    year = ev.disaggregate_weeks(pair(), CURVE, range(1, 53), smoothing=2)
    ev.plot.targets_through_year(year, ax, filling=0.5)
    spans = [(patch.get_x(), patch.get_width()) for patch in ax.patches]
    assert spans == [(0.5, 18), (40.5, 12), (16.5, 4), (38.5, 4)]
    assert ax.lines[0].get_ydata()[29] == pytest.approx(100 / 3)


def test_a_hundred_reservoirs_get_a_short_legend(ax):
    ev.plot.target_filling(ev.disaggregate(many(100), CURVE, 30), ax)
    assert (len(legend(ax)), legend(ax)[-1]) == (8, "93 more")


def test_names_stay_text(ax, tmp_path):
    ev.plot.target_filling(ev.disaggregate(pair(names=["_a", r"$\x$"]), CURVE, 30), ax)
    ax.figure.savefig(tmp_path / "a.png")
    assert legend(ax) == ["_a", r"\$\x\$"]


def test_several_areas_need_a_choice(ax):
    end = ev.disaggregate(*ev.demo.study(), 30, snow_level=1)
    with pytest.raises(ev.InputError, match="from 'Fjell', 'Fjord'"):
        ev.plot.target_filling(end, ax)
