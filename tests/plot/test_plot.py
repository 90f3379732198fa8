import pandas as pd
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


def path_in(ax):
    (line,) = [line for line in ax.lines if line.get_linestyle() == "--"]
    return dict(zip(*line.get_data(), strict=True))


def test_the_year_follows_the_seasons_by_default(ax):
    seasons = ev.Seasons(42, 16, end_filling=0.25)
    year = ev.disaggregate_weeks(pair(), CURVE, range(1, 53), seasons=seasons)
    path = path_in(ev.plot.targets_through_year(year, ax))
    assert [path[week] for week in (16, 29, 42, 3)] == pytest.approx([25, 55, 85, 55])
    # The reservoirs hold equal energy, so their mean filling is the area's.
    assert_allclose((ax.lines[0].get_ydata() + ax.lines[1].get_ydata()) / 2, list(path.values()))


@pytest.mark.parametrize(
    "filling", [[0.6, 0.2, 0.25], {30: 0.6, 22: 0.2}, pd.Series({22: 0.2, 23: 0.25, 30: 0.6})]
)
def test_a_path_of_ones_own(ax, filling):
    batch = ev.disaggregate_weeks(pair(), CURVE, [30, 22, 23])
    path = path_in(ev.plot.targets_through_year(batch, ax, filling=filling))
    assert path == pytest.approx({22: 20, 23: 25, 30: 60})


@pytest.mark.parametrize(
    ("filling", "message"),
    [(80, "from 0 to 1"), ([0.5], "each of the 2 weeks"), ({53: 0.1, 60: 0.2}, "cover weeks 53")],
)
def test_bad_paths(ax, filling, message):
    with pytest.raises(ev.InputError, match=message):
        ev.plot.targets_through_year(
            ev.disaggregate_weeks(pair(), CURVE, [1, 2]), ax, filling=filling
        )


def test_fractional_weeks_and_smoothing_by_area(ax):
    weeks = [16 + n / 2 for n in range(11)]
    batch = ev.disaggregate_weeks(
        *ev.demo.study(), weeks, snow_level=1, smoothing={"Fjell": 0, "Fjord": 1}
    )
    ev.plot.targets_through_year(batch, ax, area="fjord")
    assert [(x.get_x(), x.get_width()) for x in ax.patches] == [(15.5, 3), (17.5, 2)]
    assert ax.lines[0].get_xdata().tolist() == weeks


def test_a_week_at_two_levels_is_refused(ax):
    batch = ev.disaggregate_weeks(*ev.demo.study(), [18, 18], snow_level=[0, 2])
    with pytest.raises(ev.InputError, match="different levels"):
        ev.plot.targets_through_year(batch, ax, area="Fjell")


@pytest.mark.parametrize(("unit", "money"), [("NOK/MWh", "NOK"), ("mu/GWh", "money")])
def test_the_axis_names_the_currency(ax, unit, money):
    ev.plot.marginal_values(ev.disaggregate(pair(), CURVE.replace(unit=unit), 30), ax)
    assert ax.get_ylabel() == f"Marginal value ({money} per Mm³)"


def test_a_bare_table_draws_like_its_result(ax):
    reservoirs = pair(area=["N", "S"], energy_equivalent=[1, 2])
    curves = {"N": CURVE, "S": ev.WaterValues([9, 5, 1])}
    batch = ev.disaggregate_weeks(reservoirs, curves, [29, 30])
    bare = ev.read_layers(batch.to_pandas(), partial=True)
    ev.plot.target_filling(bare[0], ax, area="S")
    assert_allclose(ax.lines[-1].get_data(), [[0, 50, 100], [0, 50, 100]])
    assert "the layers' top" in ax.get_ylabel()
    ev.plot.targets_through_year(bare, ax, area="S", filling=0.25)
    assert_allclose(ax.lines[-1].get_ydata(), [25, 25])
    ev.plot.marginal_values(bare[0], ax, area="S")
    assert_allclose(ax.lines[-1].get_data(), [[0, 60, 60, 120], [10, 10, 2, 2]])
