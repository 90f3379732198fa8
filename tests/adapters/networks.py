"""Quick ways to make and solve PyPSA networks."""

import pickle
from functools import cache

import pypsa

PYPSA_OPTIONS = {"io_api": "direct", "include_objective_constant": False, "output_flag": False}


@cache
def _pickled_network():
    return pickle.dumps(pypsa.Network())


def empty_network():
    """Unpickling takes an eighth of the time that `pypsa.Network()` does."""
    try:
        return pickle.loads(_pickled_network())
    except RecursionError:
        # PyPSA 1.0 cannot unpickle its networks.
        return pypsa.Network()


def solve_network(network, extra):
    """The objective and the last levels, without the slow copying of results into the network."""
    model = network.optimize.create_model()
    extra(network, network.snapshots)
    model.solve("highs", io_api="direct", output_flag=False)
    levels = {}
    for name in {"Store-e", "StorageUnit-state_of_charge"}.intersection(model.variables):
        levels |= model.variables[name].solution.isel(snapshot=-1).to_series().to_dict()
    return model.objective.value, levels
