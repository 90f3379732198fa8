"""Scenarios in one call. Their volumes are fixed, so that pair.py's table gives the values."""

import linopy
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import endvalue as ev
from adapters.pair import END, WEEKS
from endvalue.adapters.linopy import attach

HELD = pd.DataFrame(
    {"Lower": [15.0, 4.0], "Upper": [60.0, 40.0]}, pd.Index(["wet", "dry"], name="case")
).rename_axis(columns="lake")
WORTH = np.array([3_200_000 + 350_000, 2_400_000 + 120_000])
MARGINAL = np.array([[20_000, 10_000], [60_000, 30_000]])


def held(table=HELD):
    model = linopy.Model()
    return model, model.add_variables(table, table, name="volume")


def solve(model):
    model.solve("highs", io_api="direct", output_flag=False)
    return model.objective.value


@pytest.mark.parametrize(
    "weight",
    [
        [0.25, 0.75],
        {"dry": 0.75, "wet": 0.25},
        pd.Series({"dry": 0.75, "wet": 0.25}),
        pd.Series({"dry": 0.75, "wet": 0.25}).rename_axis("name"),
        xr.DataArray([0.25, 0.75]),
        xr.DataArray([0.75, 0.25], {"case": ["dry", "wet"]}),
    ],
)
@pytest.mark.parametrize(
    "select",
    [
        lambda v: v,
        lambda v: 1 * v,
        lambda v: {"Upper": v.sel(lake="Upper"), "Lower": 1 * v.loc[["dry", "wet"], "Lower"]},
    ],
)
def test_each_scenario_gets_its_own_weight(weight, select):
    model, volume = held()
    block = attach(model, END, select(volume), weight=weight, sense="max")
    assert (solve(model), block.value()) == pytest.approx(2 * [WORTH @ [0.25, 0.75]])
    assert block.scenarios == ["wet", "dry"]
    assert block.marginal_values() == pytest.approx(MARGINAL)


def test_the_dimensions_may_come_in_either_order():
    model, volume = held(HELD.T)
    block = attach(model, END, volume, weight=[0.25, 0.75], sense="min")
    assert solve(model) == pytest.approx(-WORTH @ [0.25, 0.75])
    assert block.marginal_values("MWh") == pytest.approx(np.array([[10, 10], [30, 30]]))


def test_dimensions_without_labels_need_one_to_be_called_scenario():
    table = HELD[["Upper", "Lower"]].to_numpy()
    for name in ("scenario", "case"):
        coords = [pd.RangeIndex(2, name="lake"), pd.RangeIndex(2, name=name)]
        model, volume = held(xr.DataArray(table.T, coords))
        if name == "case":
            with pytest.raises(ev.InputError, match="labelled by name"):
                attach(model, END, volume, weight=[0.25, 0.75], sense="max")
        else:
            attach(model, END, volume, weight=[0.25, 0.75], sense="max")
            assert solve(model) == pytest.approx(WORTH @ [0.25, 0.75])


@pytest.mark.parametrize(
    ("weight", "message"),
    [
        (1, "if weight has one number for each"),
        (0.5, "if weight has one number for each"),
        ([1], "one number for each of the scenarios 'wet', 'dry'"),
        ({"wet": 0.5, "normal": 0.5}, "one number for each of the scenarios"),
        ([0.5, -0.5], "weight is -0.5"),
    ],
)
def test_bad_weights_leave_the_model_alone(weight, message):
    model, volume = held()
    with pytest.raises(ev.InputError, match=message):
        attach(model, END, volume, weight=weight, sense="max")
    assert len(model.variables) == 1


def test_reservoirs_must_have_the_same_scenarios():
    model, volume = held()
    given = [volume.sel(lake="Upper"), volume.loc[["dry"], "Lower"]]
    with pytest.raises(ev.InputError, match="'Lower': its scenarios, 'dry', are not"):
        attach(model, END, given, weight=[0.5, 0.5], sense="max")


def test_a_variable_that_all_scenarios_share_is_counted_once():
    model, volume = held()
    given = [volume.sel(lake="Upper"), volume.loc["dry", "Lower"]]
    with pytest.warns(ev.InputWarning, match=r"of 'Lower' have .* sum to 1\.5"):
        block = attach(model, END, given, weight=[0.75, 0.75], sense="max")
    block.update(END, weight=[0.5, 0.5])
    assert solve(model) == pytest.approx((3_200_000 + 2_400_000) / 2 + 120_000)


def test_an_update_moves_every_scenario():
    model, volume = held()
    block = attach(model, WEEKS[1], volume, weight=[0.5, 0.5], sense="max")
    with pytest.raises(ev.InputError, match="one number for each"):
        block.update(END, weight=0.5)
    block.update(END, weight={"dry": 0.9, "wet": 0.1})
    assert solve(model) == pytest.approx(WORTH @ [0.1, 0.9])
    assert block.marginal_values() == pytest.approx(MARGINAL)


def test_the_pooled_recipe_and_its_weights_survive_a_file(tmp_path):
    model, volume = held()
    attach(model, END, volume, weight=[0.15, 0.6], sense="max")
    model.to_netcdf(tmp_path / "model.nc")
    model = linopy.read_netcdf(tmp_path / "model.nc")
    volume = model.variables["volume"]
    energy = (volume * pd.Series([1, 2], HELD.columns)).sum("lake")
    pooled = attach(model, END.pooled(), [energy], weight=[0.05, 0.2])
    # The area holds 135 and 84 GWh, and its first 110 GWh are worth 30 EUR/MWh.
    area = np.array([110 * 30_000 + 25 * 10_000, 84 * 30_000])
    assert solve(model) == pytest.approx((0.75 * WORTH + 0.25 * area) @ [0.2, 0.8])
    assert pooled.marginal_values("MWh") == pytest.approx(np.array([[10], [30]]))
    with pytest.warns(ev.InputWarning, match=r"sum to 1\.3"):
        pooled.update(END.pooled(), weight=[0.05, 0.5])


def test_the_weights_are_summed_over_scenarios_with_variables_of_their_own():
    model, volume = held()
    attach(model, END, volume, weight=[0.5, 0.5], sense="max")
    energy = 2 * volume.sel(lake="Upper", drop=True) + volume.sel(lake="Lower", drop=True)
    with pytest.warns(ev.InputWarning, match=r"sum to 1\.25, over 1"):
        attach(model, END.pooled(), [energy], weight=[0.125, 0.125])
    model, volume = held()
    attach(model, END, volume, weight=[0.5, 0.5], sense="max")
    with pytest.warns(ev.InputWarning, match="sum to 2, over 1"):
        attach(model, END, volume, weight=[0.5, 0.5])


def test_separate_cases_may_each_have_weights_that_sum_to_one():
    model, volume = held()
    attach(model, END, volume, weight=[0.75, 0.75], sense="max")
    attach(model, END, volume, weight=[0.25, 0.25])
    assert solve(model) == pytest.approx(WORTH.sum())


def test_a_list_that_is_labelled_in_another_order_is_refused():
    model, volume = held()
    given = [1 * volume.sel(lake=name) for name in ("Lower", "Upper")]
    with pytest.raises(ev.InputError, match="labelled 'Lower', 'Upper', but stand for"):
        attach(model, END, given, weight=[0.25, 0.75], sense="max")
    attach(model, END, given[::-1], weight=[0.25, 0.75], sense="max")
    assert solve(model) == pytest.approx(WORTH @ [0.25, 0.75])


def test_days_are_not_taken_for_scenarios():
    model, scenarios = linopy.Model(), pd.RangeIndex(2, name="scenario")
    by_scenario = model.add_variables(coords=[scenarios])
    by_day = [model.add_variables(coords=[pd.RangeIndex(2, name="day")]) for _ in range(2)]
    for given, weight in (([by_scenario, by_day[0]], [1, 1]), (by_day, pd.Series(1, scenarios))):
        with pytest.raises(ev.InputError, match="dimensions 'day', 'scenario'"):
            attach(model, END, given, weight=weight, sense="max")


def test_numbered_scenarios_take_a_series_by_its_numbers():
    model, volume = held(HELD.set_axis(pd.Index([1, 0], name="case")))
    attach(model, END, volume, weight=pd.Series([0.75, 0.25]), sense="max")
    assert solve(model) == pytest.approx(WORTH @ [0.25, 0.75])
