"""The balanced method: worked calculations, the reference, and rules 1, 2 and 4."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import endvalue as ev
from endvalue._method.balanced import cascade_figures
from samples import CURVE, DETD_AREAS, many, pair, telemark_values

YEAR = range(1, 53)
HALVES = ev.WaterValues([30, 20, 10])
MM3_A_YEAR = 31.4496


def balanced(reservoirs, weeks=YEAR, values=CURVE, **options):
    return ev.disaggregate_weeks(reservoirs, values, weeks, method="balanced", **options)


def reversed_order(reservoirs):
    fields = ("names", "max_volume", "energy_equivalent", "regulation", "annual_inflow", "area")
    fields += ("follows_target", "max_discharge", "discharge_to")
    return ev.Reservoirs(
        **{field: getattr(reservoirs, field)[::-1] for field in fields},
        min_volume=reservoirs.min_volume[..., ::-1],
        max_limit=reservoirs.max_limit[..., ::-1],
    )


def assert_rules(reservoirs, values, weeks=YEAR, **options):
    result = balanced(reservoirs, weeks, values, **options)
    used, span = reservoirs.included, result.upper - result.lower
    assert result.sizes.min() >= 0
    assert (abs(result.sizes.sum(axis=2) - span) <= 1e-9 * used.max_volume).all()
    each = span @ used.energy_equivalent / result.sizes.shape[2]
    found = used.energy_equivalent @ result.sizes
    assert abs(found - each[:, None]).max() <= 1e-9 * used.energy.sum()
    again = balanced(reversed_order(reservoirs), weeks, values, **options).sizes[:, ::-1]
    assert (abs(again - result.sizes).max(axis=2) <= 1e-9 * used.max_volume).all()


def test_at_the_melt_the_well_regulated_reservoir_fills_first():
    # Log regulations of ∓1 give levels -1 to 3 for A, and -3 to 1 for B. At level 0, A is a quarter
    # of the way: 1 / (1 + 9) full, and B is 9 / 10 full. The layers' edge lies midway between the
    # knots at ±1/16, where A has come 15/64 and 17/64 of the way.
    reservoirs = pair(max_volume=100, regulation=np.exp([-1, 1]))
    low = 100 * (15**2 / (15**2 + 49**2) + 17**2 / (17**2 + 47**2)) / 2
    assert low == pytest.approx(10, abs=0.1)
    assert_allclose(balanced(reservoirs, 18, HALVES).sizes[0], [[low, 100 - low], [100 - low, low]])


def test_in_autumn_the_small_reservoir_keeps_both_a_reserve_and_room():
    # A spans levels -3 to 3 and B -1 to 1. At level -1, A is a third of the way: 1 / (1 + 4) full,
    # while B is empty. That is a tenth of the area's energy, and the top tenth mirrors it.
    reservoirs = pair(max_volume=100, regulation=np.exp([-1, 1]))
    end = balanced(reservoirs, 40, ev.WaterValues(np.linspace(50, 0, 11)))[0]
    assert_allclose(end.targets[:, [1, 5, 9]], [[20, 50, 80], [0, 50, 100]], atol=1e-9)


def test_at_the_melt_slow_plants_leave_less_room():
    # Log running times of ∓1: both start at -2, and A is full at 3, B at 1. At level 1, A has come
    # 3/5 of the way: 9 / 13 full, so the area holds 22 / 26.
    discharge = 130 / MM3_A_YEAR * np.exp([1, -1])
    reservoirs = pair(max_volume=130, regulation=1, max_discharge=discharge)
    end = balanced(reservoirs, 18, ev.WaterValues(np.linspace(50, 0, 27)))[0]
    assert_allclose(end.targets[:, 22], [90, 130])


def volumes_holding(reservoirs, week, energy):
    """Read off layers so thin that the curves are straight across the one that is met."""
    targets = balanced(reservoirs, week, ev.WaterValues(np.linspace(50, 0, 1001)))[0].targets
    return [np.interp(energy, reservoirs.energy_equivalent @ targets, row) for row in targets]


def test_two_thirds_through_depletion_a_third_of_the_reserve_is_left():
    # In week 8, melt is -1/3 and winter 1/3. Log regulations of ∓1.5, which stand in for running
    # times too, give A the levels -2.5 to 3.5 and B -1.5 to 0.5. At level -1 both have come a
    # quarter of the way, and are a tenth full; at level 0.5, A is half full and B full.
    reservoirs = pair(max_volume=100, regulation=np.exp([-1.5, 1.5]))
    assert_allclose(volumes_holding(reservoirs, 8, 20), [10, 10])
    assert_allclose(volumes_holding(reservoirs, 8, 150), [50, 100])


def test_running_time_takes_over_from_regulation_through_the_winter():
    # Week 3 is halfway through depletion, so winter is 1/2. With equal regulation both start at -2.
    # Log running times of ∓1 make A full at 2.5 and B at 1.5. At level -0.25, B is half full, and
    # A has come 7/18 of the way: 49 / (49 + 121) full.
    discharge = 170 / MM3_A_YEAR * np.exp([1, -1])
    reservoirs = pair(max_volume=170, regulation=1, max_discharge=discharge)
    assert_allclose(volumes_holding(reservoirs, 3, 134), [49, 85], atol=0.01)


def test_the_area_mean_is_weighted_by_stored_energy():
    # A stores three times B's energy, so log regulations of 0 and 2 have the mean 0.5. At the melt
    # A spans the levels -1.5 to 2.5, and B -3.5 to 0.5. At level -0.5, A has come a quarter of the
    # way and B three quarters, so they are 1/10 and 9/10 full.
    reservoirs = pair(max_volume=100, energy_equivalent=[3, 1], regulation=np.exp([0, 2]))
    assert_allclose(volumes_holding(reservoirs, 18, 120), [10, 90])


def test_figures_follow_the_cascade():
    reservoirs = ev.Reservoirs(
        ["Top", "Pond", "Unknown", "Dry"],
        max_volume=[300, 100, 50, 10],
        energy_equivalent=[3, 1, 1, 1],
        annual_inflow=[150, 400, 100, 0],
        max_discharge=np.array([10_000, 800, np.nan, 5]) / MM3_A_YEAR,
        discharge_to=["Pond", "", "", ""],
    )
    figures = cascade_figures(reservoirs)
    assert_allclose(figures.regulation, [2, (100 * 400) ** 0.5 / 400, 0.5, 10])
    # Top's gate counts as 4 × 150. Each Mm³ in it yields 2 × 600 / 300 + 1 × 800 / 400 GWh a year.
    assert_allclose(figures.running_time, [3 / 6, 400 / 800, np.nan, 10])


@pytest.mark.parametrize("changes", [{"regulation": 0.7}, {"energy_equivalent": 0}])
def test_like_reservoirs_and_an_area_without_energy_get_equal_shares(changes):
    assert_allclose(balanced(pair(**changes)).sizes, 30)


def test_the_layers_move_with_the_seasons():
    later = ev.Seasons(depletion_start=8, depletion_end=38)
    assert_array_equal(balanced(pair(), range(21, 73), seasons=later).sizes, balanced(pair()).sizes)


def test_rounding_does_not_move_a_reservoir_without_energy():
    # Half of the area's energy is in before the other half starts, and R0 fills in between.
    volumes, names = [50, 0.1, 0.2, 0.3, 0.1, 0.2, 0.3], [f"R{i}" for i in range(7)]
    regulation = [0.3, 10, 10, 10, 0.01, 0.01, 0.01]
    reservoirs = ev.Reservoirs(names, volumes, [0, 1, 1, 1, 1, 1, 1], regulation)
    assert_rules(reservoirs, HALVES, weeks=[18])


@pytest.mark.parametrize("smoothing", [0, 3])
def test_a_week_is_the_same_alone_and_on_any_number_of_threads(smoothing):
    reservoirs, values = many(400), ev.WaterValues(np.linspace(40, 0, 51))
    batch = balanced(reservoirs, values=values, smoothing=smoothing, threads=1)
    threaded = balanced(reservoirs, values=values, smoothing=smoothing, threads=3)
    assert_array_equal(threaded.sizes, batch.sizes)
    assert_allclose(batch.sizes.sum(axis=2), batch.upper - batch.lower, atol=1e-9)
    for week in (1, 18, 41):
        alone = ev.disaggregate(reservoirs, values, week, method="balanced", smoothing=smoothing)
        assert_array_equal(alone.sizes, batch.at_week(week).sizes)


@pytest.mark.parametrize("smoothing", [0, 2])
def test_areas_do_not_affect_each_other(smoothing):
    north, south = (
        pair(area="N", discharge_to=["B", ""], max_discharge=9),
        many(5).replace(area="S"),
    )
    seasons = {"N": ev.Seasons(), "S": ev.Seasons(depletion_start=5, depletion_end=30)}
    options = {"values": {"N": HALVES, "S": CURVE}, "seasons": seasons, "smoothing": smoothing}
    both = balanced(ev.Reservoirs.concat([north, south]), **options).sizes
    assert_array_equal(both[:, :2, :2], balanced(north, **options).sizes)
    assert not both[:, :2, 2:].any()
    assert_array_equal(both[:, 2:], balanced(south, **options).sizes)


def figure(low, high, *special):
    return st.sampled_from(special) | st.floats(low, high).map(lambda power: 10.0**power)


@st.composite
def cascades(draw):
    count = draw(st.integers(1, 8))

    def column(strategy):
        return np.array(draw(st.lists(strategy, min_size=count, max_size=count)))

    volume = column(figure(-3, 4, 100.0, 0.0))
    shares = np.sort([column(figure(-3, 0, share, 0.5)) for share in (0.0, 1.0)], axis=0)
    return ev.Reservoirs(
        [f"R{i}" for i in range(count)],
        volume,
        column(figure(-2, 0.6, 1.0, 0.0)),
        column(figure(-7, 7, 1.0)),
        annual_inflow=column(figure(-3, 5, 100.0, 0.0, np.nan)),
        min_volume=shares[0] * volume,
        max_limit=shares[1] * volume,
        max_discharge=column(figure(-2, 4, 10.0, 0.0, np.nan)),
        discharge_to=[
            draw(st.sampled_from(["", *(f"R{j}" for j in range(i))])) for i in range(count)
        ],
    )


@settings(
    max_examples=100, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(cascades(), st.integers(2, 60), st.integers(1, 52), st.integers(1, 51))
def test_rules_in_random_cascades(reservoirs, points, start, length):
    seasons = ev.Seasons(start, (start + length - 1) % 52 + 1)
    assert_rules(reservoirs, ev.WaterValues(np.linspace(40, 0, points)), seasons=seasons)


@settings(
    max_examples=150, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck)
)
@given(cascades(), st.integers(2, 12), st.integers(1, 52), st.integers(1, 51), st.integers(1, 52))
def test_random_cascades_match_the_reference(reservoirs, points, start, length, week):
    seasons = ev.Seasons(start, (start + length - 1) % 52 + 1)
    values = ev.WaterValues(np.linspace(40, 0, points))
    report = ev.verify(reservoirs, values, week, method="balanced", seasons=seasons)
    assert report, str(report)


@pytest.mark.parametrize("smoothing", [0, 2])
def test_a_year_of_the_demo_matches_the_reference(smoothing):
    report = ev.verify(*ev.demo.study(), method="balanced", snow_level=1, smoothing=smoothing)
    assert report, str(report)
    assert report.largest_difference < 1e-9


@pytest.mark.parametrize("buffers", [False, True])
@pytest.mark.parametrize("area", DETD_AREAS)
def test_rules_in_real_areas(shared, area, buffers):
    reservoirs = ev.read_reservoirs(
        shared / "detd" / f"{area}.DETD", include_buffers=buffers, pumps=False
    )
    assert_rules(reservoirs, telemark_values(shared), snow_level=1)
    report = ev.verify(reservoirs, CURVE, [3, 12, 28], method="balanced")
    assert report, str(report)


def test_rules_without_routes_or_capacities(shared):
    nve = ev.read_reservoirs(shared / "nve/reservoirs.csv", limits=shared / "nve/limits.csv")
    assert_rules(nve.as_one_area(), telemark_values(shared), snow_level=1)
