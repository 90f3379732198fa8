"""highspy, linopy and Pyomo behind the same few calls, so that one test builds an LP in each."""

import highspy
import linopy
import numpy as np
import pyomo.environ as pyo
import pytest

import endvalue as ev
from adapters.solvers import PROGRAMS, may_skip


class Highspy:
    def __init__(self):
        self.model = highspy.Highs()
        self.model.silent()

    def variable(self, lower=0.0, upper=np.inf, integer=False):
        add = self.model.addIntegral if integer else self.model.addVariable
        return add(lower, upper)

    def require(self, constraint):
        return self.model.addConstr(constraint)

    def earn(self, profit, sign=1):
        """Maximises the profit, or with sign −1 minimises the cost."""
        senses = highspy.ObjSense
        self.model.setObjective(sign * profit, senses.kMaximize if sign > 0 else senses.kMinimize)

    def attach(self, end, variables, **options):
        return ev.adapters.highspy.attach(self.model, end, variables, **options)

    def solve(self):
        self.model.run()
        assert self.model.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.model.getObjectiveValue()


class Linopy:
    def __init__(self):
        self.model = linopy.Model()

    def variable(self, lower=0.0, upper=np.inf, integer=False):
        return self.model.add_variables(lower, upper, integer=integer)

    def require(self, constraint):
        self.model.add_constraints(constraint)

    def earn(self, profit, sign=1):
        self.model.add_objective(sign * profit, sense="max" if sign > 0 else "min", overwrite=True)

    def attach(self, end, variables, **options):
        return ev.adapters.linopy.attach(self.model, end, variables, **options)

    def solve(self):
        self.model.solve("highs", io_api="direct", output_flag=False)
        assert self.model.termination_condition == "optimal"
        return self.model.objective.value


class Pyomo:
    solver = "appsi_highs"

    def __init__(self):
        if may_skip(self.solver):
            pytest.skip(f"needs {PROGRAMS[self.solver]} on the path")
        self.model = pyo.ConcreteModel()
        self.model.x, self.model.rows = pyo.VarList(), pyo.ConstraintList()
        self.model.profit = pyo.Objective(expr=0)
        self.model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        # One solver for all solves, which with HiGHS must then notice what has changed.
        self.engine = pyo.SolverFactory(self.solver)

    def variable(self, lower=0.0, upper=np.inf, integer=False):
        variable = self.model.x.add()
        variable.bounds = lower, upper
        if integer:
            variable.domain = pyo.Integers
            # Pyomo's interface to HiGHS fails if a MIP asks for duals.
            if self.solver == "appsi_highs":
                del self.model.dual
        return variable

    def require(self, constraint):
        self.model.rows.add(constraint)

    def earn(self, profit, sign=1):
        self.model.profit.expr = sign * profit
        self.model.profit.sense = pyo.maximize if sign > 0 else pyo.minimize

    def attach(self, end, variables, **options):
        return ev.adapters.pyomo.attach(self.model, end, variables, **options)

    def solve(self):
        assert pyo.check_optimal_termination(self.engine.solve(self.model))
        return pyo.value(self.model.profit)


class PyomoWithCbc(Pyomo):
    solver = "cbc"


class PyomoWithGlpk(Pyomo):
    solver = "glpk"


EACH_LIBRARY = pytest.mark.parametrize("library", [Highspy, Linopy, Pyomo])
EACH_SOLVER = pytest.mark.parametrize(
    "library", [Highspy, Linopy, Pyomo, PyomoWithCbc, PyomoWithGlpk]
)
