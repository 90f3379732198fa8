"""`marginal_values` against worked calculations, and against differences of the optimum."""

import gc

import linopy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.libraries import EACH_LIBRARY, EACH_SOLVER, Highspy, Pyomo
from adapters.networks import empty_network, solve_network
from adapters.pair import END, RESERVOIRS, WATER_VALUES, WEEKS

SCALINGS = pytest.mark.parametrize(
    ("sign", "weight", "unit"), [(1, 1, 1), (-1, 1, 1), (1, 0.2, 1e-3), (-1, 11.5, 1e-3)]
)


def cascade(library, start, price, sign=1, weight=1, unit=1, caps="bounds", turbine=30):
    """Upper runs into Lower. Each plant makes 1 GWh of a Mm³, and takes up to `turbine` Mm³."""
    lp, volumes, sales, arriving = library(), [], 0, 0
    for held, full in zip(start, END.max_volume, strict=True):
        volume = lp.variable(0, full / unit if caps == "bounds" else np.inf)
        if caps == "rows":
            lp.require(volume <= full / unit)
        release, spill = lp.variable(0, turbine), lp.variable()
        lp.require(unit * volume + release + spill - arriving == held)
        volumes.append(volume)
        sales, arriving = sales + 1000 * price * release, release + spill
    lp.earn(weight * sales, sign)
    block = lp.attach(END, volumes, weight=weight, volume_unit=unit)
    lp.solve()
    return block


# Upper's layers are worth 60,000 and 20,000 EUR/Mm³, and Lower's 30,000 and 10,000; see pair.py.
@EACH_SOLVER
@SCALINGS
@pytest.mark.parametrize(
    ("start", "price", "expected"),
    [
        # At 2 EUR/MWh nothing is sold, and each lake lies within a layer.
        ((70, 15), 2, [20_000, 10_000]),
        # Upper fills Lower's bottom layer. One more drop there saves one of Upper's, less its sale.
        ((70, 5), 5, [20_000, 15_000]),
        # At 18, each sells its top layer and stops at the kink. Lower would sell one more drop
        # for 18,000, and Upper for that and the 18,000 that it fetches below.
        ((60, 12), 18, [36_000, 18_000]),
    ],
)
def test_a_cascade_worked_by_hand(library, sign, weight, unit, start, price, expected):
    block = cascade(library, start, price, sign, weight, unit)
    assert block.marginal_values() == pytest.approx(expected, rel=1e-6)
    per_mwh = np.array(expected) / [2000, 1000]
    assert block.marginal_values(per="MWh") == pytest.approx(per_mwh, rel=1e-6)


@EACH_SOLVER
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("caps", ["bounds", "rows", "none"])
@pytest.mark.parametrize(
    ("start", "price", "expected"),
    [
        # Both are emptied at 80 EUR/MWh, and would sell one more drop too.
        ((10, 5), 80, [160_000, 80_000]),
        # Both are full, run their plants and spill, so one more drop is spilt.
        ((200, 50), 5, [0, 0]),
        # Both are full, and sell the rest.
        ((110, 25), 4, [8000, 4000]),
    ],
)
def test_an_empty_or_full_lake_has_the_value_of_its_use(
    library, sign, caps, start, price, expected
):
    block = cascade(library, start, price, sign, caps=caps)
    assert block.marginal_values() == pytest.approx(expected, abs=0.1)


@EACH_SOLVER
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("limit", "price"),
    [
        *((floor, 45_000) for floor in ("bound", "row", "soft floor", "fixed", "equation")),
        ("soft cap", 5000),
    ],
)
def test_a_limit_within_a_layer_makes_the_water_worth_its_price(library, sign, limit, price):
    """Each holds the lake at 60 Mm³, where its layer is worth 20,000, and the rest is sold."""
    lp = library()
    volume = lp.variable(*{"bound": (60,), "fixed": (60, 60)}.get(limit, ()))
    sold, miss = lp.variable(), lp.variable()
    rows = {
        "row": volume >= 60,
        "soft floor": volume + miss >= 60,
        "equation": volume == 60,
        "soft cap": volume - miss <= 60,
    }
    if limit in rows:
        lp.require(rows[limit])
    lp.require(volume + sold == 80)
    lp.earn(price * sold - 1e6 * miss, sign)
    block = lp.attach(END.only("Upper"), [volume])
    lp.solve()
    assert block.marginal_values() == pytest.approx([price])


def test_pyomo_reads_a_fixed_variable_as_equal_bounds():
    lp = Pyomo()
    volume, sold = lp.variable(), lp.variable()
    volume.fix(60)
    lp.require(volume + sold == 80)
    lp.earn(45_000 * sold)
    block = lp.attach(END.only("Upper"), [volume])
    lp.solve()
    assert block.marginal_values() == pytest.approx([45_000])
    assert volume.fixed


@EACH_LIBRARY
@pytest.mark.parametrize(("start", "expected"), [(20, 80_000), (90, 60_000), (200, 0)])
def test_a_balance_may_be_an_inequality_that_lets_water_spill(library, start, expected):
    """The plant takes 50 Mm³, which empties the lake, leaves 40, or leaves too much."""
    lp = library()
    volume, sold = lp.variable(0, 100), lp.variable(0, 50)
    lp.require(volume + sold <= start)
    lp.earn(80_000 * sold)
    block = lp.attach(END.only("Upper"), [volume])
    lp.solve()
    assert block.marginal_values() == pytest.approx([expected], abs=1e-6)


@EACH_LIBRARY
def test_another_row_is_not_taken_for_the_balance_in_silence(library):
    """Upper has no outlet this week, so its balance has one variable."""
    lp = library()
    upper, lower, sold = lp.variable(), lp.variable(), lp.variable()
    lp.require(upper == 40)
    lp.require(lower + sold == 8)
    lp.require(upper + lower <= 1000)
    lp.require(lp.variable() - 2 * upper - lower == 0)
    lp.earn(1000 * sold)
    block = lp.attach(END, [upper, lower])
    lp.solve()
    assert block.marginal_values() == pytest.approx([60_000, 30_000])
    # A soft target has the form of a balance.
    lp.require(lower + lp.variable() - lp.variable() == 12)
    lp.solve()
    with pytest.warns(ev.InputWarning, match="could be the water balance of 'Lower', so"):
        block.marginal_values()


@EACH_LIBRARY
@pytest.mark.parametrize(("floor", "price"), [(0, 2), (150, 40)])
def test_the_pooled_energy_may_be_a_variable(library, floor, price):
    """At 2 EUR/MWh all is kept. At 40, Upper sells until the area has its least energy left."""
    lp = library()
    upper, lower, sold, energy = lp.variable(), lp.variable(), lp.variable(), lp.variable(floor)
    lp.require(upper + sold == 80)
    lp.require(lower + lp.variable() == 15)
    lp.require(energy - 2 * upper - lower == 0)
    lp.earn(2000 * price * sold)
    own = lp.attach(END, [upper, lower], weight=0.75)
    pool = lp.attach(END.pooled(), [energy], weight=0.25)
    lp.solve()
    total = 0.75 * own.marginal_values("MWh") + 0.25 * pool.marginal_values("MWh")
    assert total == pytest.approx([max(price, 10)] * 2)


@EACH_LIBRARY
def test_lakes_that_keep_one_level_share_a_drop(library):
    """Upper holds five times as much. A drop in Lower lets it sell one more, for 15,000."""
    lp = library()
    upper, lower, sold = lp.variable(), lp.variable(), lp.variable()
    lp.require(upper + lp.variable(0, 0) == 60)
    lp.require(lower + sold == 18)
    lp.require(upper - 5 * lower == 0)
    lp.earn(15_000 * sold)
    block = lp.attach(END, [upper, lower])
    lp.solve()
    # A drop in Upper keeps a fifth of one in Lower, where it is worth 10,000.
    assert block.marginal_values() == pytest.approx([20_000 - (15_000 - 10_000) / 5, 15_000])


@EACH_LIBRARY
def test_a_release_in_transit_is_still_an_outlet(library):
    """One more drop would be sold for 200,000, and then lie in Lower's bottom layer."""
    lp = library()
    upper, lower, release = lp.variable(40), lp.variable(2, 2), lp.variable()
    lp.require(upper + release <= 45)
    lp.earn(200_000 * release)
    block = lp.attach(END, [upper, lower + release])
    lp.solve()
    assert block.marginal_values() == pytest.approx([230_000, 30_000])


@EACH_LIBRARY
def test_a_soft_target_beside_a_balance_that_spills_warns(library):
    lp = library()
    volume, sold, under, over = (lp.variable() for _ in range(4))
    lp.require(volume + sold <= 80)
    lp.require(volume + under - over == 60)
    lp.earn(45_000 * sold - 1e6 * (under + over))
    block = lp.attach(END.only("Upper"), [volume])
    lp.solve()
    with pytest.warns(ev.InputWarning, match="could be the water balance"):
        block.marginal_values()


def river_with_limits(library, seed, more=(0.0, 0.0)):
    """Upper and Lower with a mix of soft floors, flood limits, heads and a limit on their sum."""
    lp, rng, volumes, profit, arriving = library(), np.random.default_rng(seed), [], 0, 0
    for full, extra in zip(END.max_volume.tolist(), more, strict=True):
        volume, release = lp.variable(0, full), lp.variable(0, rng.uniform(0.05, 1) * full)
        spill, miss, level = lp.variable(), lp.variable(), rng.uniform(0.3, 0.8) * full
        used, held = volume + release + spill - arriving, rng.uniform(0.3, 1.8) * full + extra
        lp.require(used <= held if seed % 3 == 0 else used == held)
        limits = [volume + miss >= level, volume - miss <= level, release - 0.3 * volume <= 1]
        lp.require(limits[rng.integers(3)])
        price, penalty = float(rng.choice([1e3, 15e3, 2e5])), float(rng.choice([5e3, 1e6]))
        profit, arriving = profit + price * release - penalty * miss, release + spill
        volumes.append(volume)
    lp.require(volumes[0] + volumes[1] <= rng.uniform(50, 120))
    lp.require(lp.variable() - 2 * volumes[0] - volumes[1] == 0)
    lp.earn(profit, (-1) ** seed)
    block = lp.attach(END, volumes)
    return (-1) ** seed * lp.solve(), block


@EACH_LIBRARY
@pytest.mark.parametrize("seed", range(12))
def test_a_lake_with_limits_is_worth_what_more_inflow_gains(library, seed):
    optimum, block = river_with_limits(library, seed)
    steps = (1e-3 * np.eye(2)).tolist()
    gains = [(river_with_limits(Highspy, seed, step)[0] - optimum) / 1e-3 for step in steps]
    assert block.marginal_values() == pytest.approx(gains, abs=0.01)


@EACH_LIBRARY
@pytest.mark.parametrize(("floor", "price"), [(0, 80_000), (5, 80_000), (0, 0.001)])
def test_blocks_on_one_variable_share_its_limits(library, floor, price):
    lp, lake = library(), END.only("Lower")
    volume, sold = lp.variable(floor, 20), lp.variable()
    lp.require(volume + sold == 25)
    lp.earn(price * sold)
    first, second = (lp.attach(lake, [volume], weight=weight) for weight in (0.1, 0.9))
    lp.solve()
    both = [first.marginal_values()[0], second.marginal_values()[0]]
    assert both == pytest.approx([price, price], abs=0.01)
    first.update(lake, weight=0)
    second.update(lake, weight=1)
    lp.solve()
    assert second.marginal_values() == pytest.approx([price], abs=0.01)


@EACH_SOLVER
@pytest.mark.parametrize(
    ("start", "price", "expected"),
    [
        # The lake is emptied, and a drop that arrives afterwards lies in its bottom layer.
        (5, 80_000, 30_000),
        # It stops at the kink, where one more drop lets it sell another.
        (15, 18_000, 18_000),
        # It is full and spills.
        (50, 1000, 0),
    ],
)
def test_an_expression_has_the_value_of_one_more_drop_in_transit(library, start, price, expected):
    lp = library()
    volume, sold = lp.variable(0, 20), lp.variable(0, 10)
    transit, kept = lp.variable(), lp.variable()
    lp.require(volume + sold + lp.variable() == start)
    lp.require(transit + kept == 3)
    lp.earn(price * sold + 70_000 * kept)
    block = lp.attach(END.only("Lower"), [volume + transit])
    lp.solve()
    assert block.marginal_values() == pytest.approx([expected], abs=0.01)


@EACH_LIBRARY
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("floor", "price"), [(0, 0), (0, 80), (5, 80)])
def test_with_a_pooled_share_a_lake_on_its_bound_is_worth_its_price(library, order, floor, price):
    lp = library()
    upper, lower, sold = lp.variable(40, 40), lp.variable(floor, 20), lp.variable()
    lp.require(lower + sold == 25)
    lp.earn((1000 * price + 0.001) * sold)
    parts = [(END, [upper, lower], 0.75), (END.pooled(), [2 * upper + lower], 0.25)][::order]
    blocks = [(lp.attach(end, given, weight=weight), weight) for end, given, weight in parts]
    lp.solve()
    total = sum(weight * block.marginal_values("MWh") for block, weight in blocks)
    assert total == pytest.approx([30, price], abs=1e-5)


@EACH_LIBRARY
def test_a_block_keeps_its_model_alive(library):
    block = cascade(library, (70, 15), 2)
    gc.collect()
    assert block.marginal_values() == pytest.approx([20_000, 10_000])


def test_a_refused_attach_leaves_the_duals_and_the_matrix_as_they_were():
    block = cascade(Highspy, (10, 5), 80, caps="rows")
    block.value()
    with pytest.raises(ev.InputError, match="twice"):
        ev.adapters.highspy.attach(block.model, END, [0, 3])
    assert block.model.getLp().a_matrix_.format_.name == "kColwise"
    assert block.marginal_values() == pytest.approx([160_000, 80_000])


@EACH_LIBRARY
def test_fixed_volumes_have_the_values_of_their_layers(library):
    lp = library()
    volumes = [lp.variable(60, 60), lp.variable(4, 4)]
    block = lp.attach(END, volumes, sense="max" if library is not Pyomo else None)
    lp.solve()
    assert block.marginal_values() == pytest.approx([20_000, 30_000])


def telemark(library, end, sign=1, weight=1, unit=1):
    """A week in which some lakes are emptied, some spill, and some stop on a kink."""
    lakes, lp, rng = end.reservoirs.included, library(), np.random.default_rng(3)
    start = rng.uniform(0, 1.3, len(lakes)) * lakes.max_volume
    feeds = np.array([[to == name for to in lakes.discharge_to] for name in lakes.names], float)
    local_gwh = np.maximum(lakes.energy_equivalent - feeds.T @ lakes.energy_equivalent, 0)
    volume = [lp.variable(0, full / unit) for full in lakes.max_volume.tolist()]
    release = [lp.variable(0, most) for most in rng.uniform(5, 150, len(lakes)).tolist()]
    out = [each + lp.variable() for each in release]
    rows = []
    for row, held in enumerate(start.tolist()):
        arriving = sum(out[above] for above in np.flatnonzero(feeds[row]))
        rows.append(lp.require(unit * volume[row] + out[row] - arriving == held))
    prices = (weight * 1000 * local_gwh * rng.uniform(5, 60, len(lakes))).tolist()
    lp.earn(sum(price * each for price, each in zip(prices, release, strict=True)), sign)
    return lp, lp.attach(end, volume, weight=weight, volume_unit=unit), rows, start


@pytest.fixture(scope="module")
def differences(shared):
    """The optimum, and what it gains for each Mm³ that a lake gets more."""
    reservoirs = ev.read_reservoirs(shared / "detd/TELEMARK.DETD")
    curves = ev.read_water_values(shared / "vverd/TELEMARK.SAMK", unit="EUR/MWh")
    end = ev.disaggregate(reservoirs, curves, 30, snow_level=1)
    lp, _, rows, start = telemark(Highspy, end)
    optimum, slopes, step = lp.solve(), [], 1e-3
    for row, held in zip(rows, start, strict=True):
        lp.model.changeRowBounds(int(row), held + step, held + step)
        slopes.append((lp.solve() - optimum) / step)
        lp.model.changeRowBounds(int(row), held, held)
    return end, optimum, np.array(slopes)


@EACH_LIBRARY
@SCALINGS
def test_a_real_area_against_differences_of_the_optimum(differences, library, sign, weight, unit):
    end, optimum, slopes = differences
    lp, block, _, _ = telemark(library, end, sign, weight, unit)
    assert sign * lp.solve() / weight == pytest.approx(optimum, rel=1e-9)
    assert block.marginal_values() == pytest.approx(slopes, rel=1e-6, abs=0.01)
    is_a_layers = np.isclose(slopes[:, None], end.values, rtol=1e-6).any(axis=1)
    assert 5 <= is_a_layers.sum() <= len(slopes) - 5, "both kinds of dual must be tried"


@EACH_LIBRARY
def test_no_energy_or_no_weight_gives_no_infinity(library):
    lakes = RESERVOIRS.replace(energy_equivalent=[2, 0])
    end, lp = ev.disaggregate(lakes, WATER_VALUES, 1, method="equal"), library()
    volumes = [lp.variable(), lp.variable()]
    # The pond's water makes no energy, but it can be sold.
    sold = lp.variable()
    lp.require(volumes[0] == 60)
    lp.require(volumes[1] + sold == 5)
    lp.earn(700 * sold)
    block = lp.attach(end, volumes)
    lp.solve()
    assert block.marginal_values() == pytest.approx([20_000, 700])
    assert block.marginal_values("MWh") == pytest.approx([10, np.nan], nan_ok=True)
    block.update(end, weight=0)
    lp.solve()
    assert np.isnan(block.marginal_values()).all()


@EACH_SOLVER
def test_a_mip_has_a_value_but_no_duals(library):
    lp = library()
    volumes, lots = [lp.variable(), lp.variable(5, 5)], lp.variable(0, 3, integer=True)
    lp.require(volumes[0] + 7 * lots == 60)
    lp.earn(7 * 30_000 * lots)
    block = lp.attach(END, volumes)
    lp.solve()
    # A second lot would take 4 Mm³ at 60,000 and 3 at 20,000, and earn less than that.
    assert block.value() == pytest.approx(50 * 60_000 + 3 * 20_000 + 5 * 30_000)
    with pytest.raises(ev.InputError, match=r"no duals .* integer variables"):
        block.marginal_values()


@EACH_LIBRARY
def test_there_are_no_duals_before_a_solve_or_after_an_update(library):
    lp = library()
    volumes = [lp.variable(0, 60), lp.variable(0, 5)]
    lp.earn(-1 * (volumes[0] + volumes[1]))
    block = lp.attach(END, volumes)
    with pytest.raises(ev.InputError, match="solve it first"):
        block.marginal_values()
    lp.solve()
    with pytest.raises(ev.InputError, match="per is 'GWh'"):
        block.marginal_values("GWh")
    block.update(WEEKS[1])
    with pytest.raises(ev.InputError, match="solve it first"):
        block.marginal_values()


def test_pyomo_asks_for_duals_and_knows_old_ones():
    lp = Pyomo()
    del lp.model.dual
    volumes = [lp.variable(0, 60), lp.variable(0, 5)]
    block = lp.attach(END, volumes)
    lp.solve()
    with pytest.raises(ev.InputError, match=r"model\.dual = pyo\.Suffix"):
        block.marginal_values()
    lp.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    lp.solve()
    assert block.marginal_values() == pytest.approx([20_000, 30_000])
    lp.model.dual.direction = pyo.Suffix.LOCAL
    volumes[0].setub(40)
    lp.solve()
    with pytest.raises(ev.InputError, match="do not fit its solution"):
        block.marginal_values()


def test_a_quadratic_cost_counts_at_a_bound():
    """Emptying Upper earns 200,000 − 2 × 1,000 × 10 for the last Mm³."""
    model = linopy.Model()
    upper, lower, sold = model.add_variables(0), model.add_variables(5, 5), model.add_variables(0)
    model.add_constraints(upper + sold == 10)
    model.add_objective(1000 * sold * sold - 200_000 * sold)
    block = ev.adapters.linopy.attach(model, END, [upper, lower])
    model.solve("highs", io_api="direct", output_flag=False)
    assert block.marginal_values() == pytest.approx([180_000, 30_000], rel=1e-5)


@pytest.mark.parametrize(
    ("load", "expected"),
    [
        # Each lake keeps its bottom layer and more, and the water's 10 EUR/MWh is the price.
        (1000, [10, 10]),
        # Both top layers are used up, and gas sets the price at the kink.
        (40_000, [25, 25]),
    ],
)
def test_pypsa_gives_the_price_per_delivered_mwh(load, expected):
    lakes = ev.Reservoirs(["Upper", "Pond", "Lower"], [100, 5, 20], [2, 0, 1], regulation=1)
    end, network = ev.disaggregate(lakes, WATER_VALUES, 1, method="equal"), empty_network()
    network.add("Bus", "grid")
    network.add("Load", "town", bus="grid", p_set=load)
    network.add("Generator", "gas", bus="grid", p_nom=1e6, marginal_cost=25)
    for name, mwh in (("Upper", 200e3), ("Lower", 20e3)):
        unit = {"p_nom": 1e5, "p_min_pu": 0, "efficiency_dispatch": 0.8}
        sizes = {"max_hours": mwh / 0.8 / 1e5, "state_of_charge_initial": 0.6 * mwh / 0.8}
        network.add("StorageUnit", name, bus="grid", **unit, **sizes)
    extra = ev.adapters.pypsa.extra_functionality(end, weight=1)
    solve_network(network, extra)
    found = pd.Series(extra.block.marginal_values("MWh"), end.names)
    assert found[["Upper", "Lower"]].tolist() == pytest.approx(expected)
    assert np.isnan(extra.block.marginal_values()[1])


def river_with_transit(library, seed, more=(0.0, 0.0, 0.0), sign=1):
    """Three lakes in a row, whose early releases arrive in time and whose late ones do not."""
    end = ev.disaggregate(*ev.demo.study(), 30, snow_level=1)
    end, lp = end.only(["Langvatn", "Svartvatn", "Elvedam"]), library()
    rng, volumes, sales, arrived, transit = np.random.default_rng(seed), [], 0, 0, lp.variable(0, 0)
    for full, extra in zip(end.max_volume.tolist(), more, strict=True):
        volume = lp.variable(float(rng.choice([0, 0, 0.2 * full])), full)
        early, late = (lp.variable(0, rng.uniform(1, full)) for _ in range(2))
        spill = lp.variable()
        lp.require(volume + early + late + spill - arrived == rng.uniform(0.2, 1.6) * full)
        volumes.append(volume + transit + extra)
        price = float(rng.choice([3e3, 15e3, 40e3, 2e5]))
        sales = sales + price * early + price * rng.uniform(0.5, 1.5) * late
        arrived, transit = early + spill, late
    lp.earn(sales, sign)
    block = lp.attach(end, volumes)
    return sign * lp.solve(), block


@EACH_SOLVER
@pytest.mark.parametrize("seed", range(20, 24))
def test_a_drop_in_transit_is_worth_between_what_one_gains_and_one_loses(library, seed):
    """With seed 22, CBC's eight digits give a free variable a reduced cost just off 0."""
    optimum, block = river_with_transit(library, seed, sign=(-1) ** seed)
    exact = river_with_transit(Highspy, seed)[0]
    steps = 1e-3 * np.vstack([np.eye(3), -np.eye(3)])
    changes = [river_with_transit(Highspy, seed, step)[0] - exact for step in steps.tolist()]
    gains, losses = np.abs(changes).reshape(2, 3) / 1e-3
    assert optimum == pytest.approx(exact)
    assert (block.marginal_values() >= gains - 0.5).all()
    assert (block.marginal_values() <= losses + 0.5).all()
