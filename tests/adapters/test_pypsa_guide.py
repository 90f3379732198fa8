"""The guide from a network to its water values, on networks unlike its own."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import endvalue as ev
from adapters.recipes import run_recipe

PAGE = "pypsa-end-to-end.md"


def one_year(year):
    """Every hour but 29 February. The net load is -100 MW for six hours a day, and else 300.

    Of its mean of 200 MW, the inflow gives 135 and coal 40, so gas sets the value of the water.
    """
    hours = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    hours = hours[hours.strftime("%m-%d") != "02-29"]
    network = pypsa.Network(snapshots=hours)
    network.add("Bus", "FR", country="FR")
    network.add("Load", "town", bus="FR", p_set=300)
    sun = pd.Series(np.isin(hours.hour, range(9, 15)).astype(float), hours)
    network.add("Generator", "sun", bus="FR", p_nom=400, p_max_pu=sun)
    plants = {"p_nom": [100, 40, 1000], "marginal_cost": [48, 20, 100_000]}
    network.add("Generator", ["gas", "coal", "shedding"], bus="FR", **plants)
    lake = {"p_nom": 400, "max_hours": 1000, "p_min_pu": 0, "efficiency_dispatch": 0.9}
    inflow = pd.Series(150.0, hours)
    network.add("StorageUnit", "lake", bus="FR", carrier="hydro", inflow=inflow, **lake)
    return network


def fitted(year):
    names = run_recipe(PAGE, "Read its history", network=one_year(year), pd=pd)
    with pytest.warns(ev.InputWarning, match="inflow_levels=1"):
        return run_recipe(PAGE, "Fit the water values", **names)


@pytest.mark.parametrize("year", [2015, 2020])
def test_one_weather_year_gives_the_cost_of_the_marginal_plant(year):
    names = fitted(year)
    assert names["history"].years == (year,)
    assert names["history"].demand == pytest.approx(200 * 168 / 1000)
    assert names["history"].inflow == pytest.approx(135 * 168 / 1000)
    assert names["model"].water_values.curve(week=30)[25] == pytest.approx(48, rel=1e-3)


def test_the_rolling_horizon_runs_to_the_end_of_that_year():
    """The last days of 2013 lie in week 1 of 2014."""
    names = run_recipe(PAGE, "Run a rolling horizon", **fitted(2013))
    assert names["end_values"].weeks == [52, 1]
    left = names["network"].storage_units_t.state_of_charge["lake"].iloc[-1]
    assert names["end_values"].block.value() == pytest.approx(48 * 0.9 * left, rel=0.01)
