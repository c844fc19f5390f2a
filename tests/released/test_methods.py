"""The methods and solvers keep their names and options, and a user's own keep working."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import bvevans as bv
from bvevans.linalg import SOLVERS
from bvevans.linalg.assembled import AssembledSolver
from bvevans.methods import METHODS
from bvevans.methods.interface import Carried, Carrier, Method, Record
from bvevans.methods.newton import Equations, NewtonMethod

SYSTEM = bv.System(lambda x, lam: [[0, 1], [lam - 2 / np.cosh(x) ** 2, 0]])
TASK = "end n k real sampler expansion rates accuracy roots_only solver workers share advance"

OPTIONS = [
    ("Projective", {"order": 8, "mesh": 40, "length": 10, "steps": 2, "phase": "carried"}),
    ("Projective", {"steps": [0.5, 1], "phase": "random", "seed": 1}),
    ("Conjugation", {"order": 8, "steps": 2, "phase": "random", "seed": 1}),
    ("Polar", {"order": 7, "steps": 4}),
    ("Shooting", {"integrator": "RK45", "variant": "davey"}),
    ("Shooting", {"integrator": "DOP853", "variant": "drury", "centred": False}),
    ("Exterior", {"integrator": "RK23", "centred": True}),
]

# A subclass that was complete stays so only if nothing further is asked of it.
ABSTRACT = {
    Method: {"prepare"},
    Carrier: {"carry"},
    NewtonMethod: {"prepare"},
    Equations: {"start", "residual", "jacobian", "accept"},
    AssembledSolver: {"invert"},
}


@dataclass
class Steps(Carrier):
    task: object
    length: float

    def carry(self, subspaces):
        return [self.one(subspace) for subspace in subspaces]

    def one(self, subspace):
        count = int(self.task.accuracy**-0.5)
        x = self.task.end.position(np.linspace(self.length, 0, count + 1))
        frame, h = subspace.frame, x[1] - x[0]
        for step in expm(h * self.task.sampler.matrices(x[1:] - h / 2, subspace.lam)):
            frame = step @ frame
        log_factor = -count * h * subspace.rates.sum()
        record = Record(subspace.lam, self.task.end.side, self.length, count)
        return Carried(frame, log_factor, record)


@dataclass(frozen=True, kw_only=True)
class Midpoint(Method):
    """The example of the manual."""

    name, uses_solver = "midpoint", False

    def prepare(self, task, previous=None):
        return Steps(task, self.length_for(task))


class Dense(AssembledSolver):
    name, package, install = "dense", "scipy.linalg", "pip install scipy"

    def invert(self, matrix, system):
        linalg = self.load()
        factors = linalg.lu_factor(matrix.toarray())
        return lambda columns: (linalg.lu_solve(factors, columns), 0)


@pytest.fixture
def registered():
    METHODS["midpoint"], SOLVERS["dense"] = Midpoint, Dense()
    yield
    del METHODS["midpoint"], SOLVERS["dense"]


def checked(**options):
    """D is (m - 1) / (m + 1), with m^2 = lambda."""
    d = bv.evans(SYSTEM, [4, 9], rtol=1e-2, workers=1, **options)
    assert d.values[1] / d.values[0] == approx(1.5, rel=1e-2)
    return d


def test_the_tables_keep_their_entries():
    assert {"block", "banded", "superlu", "suitesparse", "petsc"} <= set(SOLVERS)
    assert "auto" in METHODS and bv.methods.METHODS is METHODS and bv.methods.Method is Method
    for name in ("projective", "polar", "conjugation", "shooting", "exterior"):
        assert METHODS[name] is getattr(bv.methods, name.title())


@pytest.mark.parametrize(("name", "options"), OPTIONS)
def test_the_options_of_a_method(name, options):
    method = getattr(bv.methods, name)(**options)
    assert isinstance(method, Method) and all(hasattr(method, key) for key in options)
    assert checked(method=method).method.startswith(name.lower())


@pytest.mark.parametrize("solver", ["block", "banded", "superlu"])
def test_a_solver_by_name(solver):
    assert checked(solver=solver).solver == solver


@pytest.mark.parametrize("base", ABSTRACT)
def test_a_base_asks_for_nothing_new(base):
    assert base.__abstractmethods__ <= ABSTRACT[base]


def test_a_users_method_as_an_object():
    d = checked(method=Midpoint())
    assert (d.method, d.solver) == ("midpoint", None)
    assert isinstance(d.evidence.records[0], Record)


def test_a_users_method_and_solver_by_name(registered):
    assert checked(method="midpoint").method == "midpoint"
    assert checked(solver="dense").solver == "dense"


def test_what_a_newton_method_reads_from_its_task():
    tasks = []

    @dataclass(frozen=True, kw_only=True)
    class Reader(NewtonMethod):
        name, orders = "reader", (2, 2)

        def prepare(self, task, previous=None):
            rates = task.rates()
            assert rates.far.shape[-1] == rates.near.shape[-1] == 2 and rates.gap > 0
            tasks.append(task)
            return Steps(task, self.length_for(task))

    checked(method=Reader(steps=2))
    assert len({task.end.side for task in tasks}) == 2
    for task in tasks:
        assert [name for name in TASK.split() if not hasattr(task, name)] == []
        assert (task.n, task.k, task.real, task.roots_only) == (2, 1, True, False)
        assert task.accuracy > 0 and task.solver.name == "block" and callable(task.advance)
