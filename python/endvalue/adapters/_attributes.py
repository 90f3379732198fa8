"""The attributes of PyPSA's components that the end values are known to be right with.

Any other that is set on the water's way gets a warning, so a new feature of PyPSA is doubted until
it is listed here. A name stands for every port: "efficiency" is also "efficiency2".
"""

from collections.abc import Container, Iterator
from string import digits
from typing import Any

from endvalue.adapters.storage import Storage, active, have_capacity, kinds_in

# These describe a component, or serve only power flows and investment periods.
_ALL = "name bus type carrier active build_year lifetime control q_set "
# The adapter reads the rest, or they bear only on what happens within the horizon.
_FLOW = "sign p_set p_min_pu p_max_pu marginal_cost "
_INVESTMENT = "capital_cost overnight_cost discount_rate fom_cost "
_POWER = "p_nom p_nom_mod p_nom_extendable p_nom_min p_nom_max p_nom_set "
_COMMITMENT = """committable p_init stand_by_cost start_up_cost shut_down_cost min_up_time
    min_down_time up_time_before down_time_before ramp_limit_up ramp_limit_down ramp_limit_start_up
    ramp_limit_shut_down maintainable maintenance_duration maintenance_pu maintenance_events """
_PLANT = _ALL + _FLOW + _INVESTMENT + _POWER + _COMMITMENT
_STORAGE = _ALL + _FLOW + _INVESTMENT + "marginal_cost_storage standing_loss "

# Two are left out on purpose. With a delay, water that is on its way at the end lies in no
# reservoir. And a quadratic cost may stand for the water value, but has no one figure to check.
KNOWN = {
    "StorageUnit": f"""{_STORAGE} {_POWER} max_hours efficiency_dispatch efficiency_store inflow
        spill_cost p_dispatch_set p_store_set state_of_charge_set state_of_charge_initial
        state_of_charge_initial_per_period cyclic_state_of_charge cyclic_state_of_charge_per_period
        """.split(),
    "Store": f"""{_STORAGE} e_nom e_nom_mod e_nom_extendable e_nom_min e_nom_max e_nom_set e_min_pu
        e_max_pu e_set e_initial e_initial_per_period e_cyclic e_cyclic_per_period""".split(),
    "Link": f"{_PLANT} efficiency cyclic_delay length terrain_factor".split(),
    "Process": f"{_PLANT} rate cyclic_delay length terrain_factor".split(),
    "Generator": f"{_PLANT} efficiency e_sum_min e_sum_max weight marginal_cost_quadratic".split(),
    "Load": f"{_ALL} sign p_set".split(),
}
KNOWN_PIECEWISE = {"efficiency", "rate", "marginal_cost", "capital_cost"}
"""The known attributes that may be piecewise."""


def find_unknown(
    network: Any, storages: list[Storage], water: set[str], allowed: Container[str]
) -> dict[tuple[str, str], list[str]]:
    """By attribute and kind: the storages, and all on their `water` buses, which have set it."""
    found = {}
    for kind in kinds_in(network, KNOWN):
        table = active(network, kind)
        on_the_way = table.filter(regex=r"^bus\d*$").isin(water).any(axis=1)
        on_the_way |= table.index.isin([each.name for each in storages if each.component == kind])
        if kind in ("Link", "Process"):
            on_the_way &= have_capacity(table)
        for attribute, users in _unknown_in(network.components[kind]):
            names = list(table.index[on_the_way & table.index.isin(users)])
            if names and attribute not in allowed:
                found[attribute, kind] = names
    return found


def _unknown_in(components: Any) -> Iterator[tuple[str, list[str]]]:
    """Each attribute that has been set in a form that is not known, and by which components."""
    known, table = KNOWN[components.name], components.defaults
    inputs = table["default"][table["status"].str.startswith("Input")]
    # A column that PyPSA does not define is the user's own, and PyPSA passes over it too.
    defaults = {attribute.rstrip(digits): default for attribute, default in inputs.items()}
    curves = getattr(components, "piecewise", {})
    for attribute in dict.fromkeys([*components.static, *components.dynamic, *curves]):
        stem, found = attribute.rstrip(digits), []
        if stem not in defaults:
            continue
        if stem not in known and attribute in components.static:
            found += _differing(components.static[[attribute]].T, defaults[stem])
        if stem not in known and attribute in components.dynamic:
            found += _differing(components.dynamic[attribute], defaults[stem])
        if (stem not in known or stem not in KNOWN_PIECEWISE) and attribute in curves:
            found += list(curves[attribute].dropna(axis=1, how="all").columns.get_level_values(0))
        if found:
            yield attribute, found


def _differing(figures: Any, default: Any) -> list[str]:
    """The columns that hold anything but the default."""
    return list(figures.columns[(figures.notna() & (figures != default)).any()])
