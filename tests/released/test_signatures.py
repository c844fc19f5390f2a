"""Every call that the release accepted is still accepted, and leaves out the same defaults."""

import inspect
import pkgutil
from inspect import Parameter

import pytest

import bvevans as bv

NAMES = """
    PDE Circle ConservationLaw ConvergenceError Curve EvansError HalfAnnulus HalfDisc InputError
    Polygon Rectangle ResourceError SplittingError System Wall Wave __version__ boundary
    branch_points compare diagram eigenfunction eigenvalues essential_spectrum evans kato_bases
    load load_case methods plots solutions stability sweep track winding_number
"""

SEARCH = "method='auto', solver='block', continuation=False, workers=None, progress=None"
NEWTON = "length=None, order=None, mesh=None, steps=None"
INITIAL_VALUE = "length=None, integrator='DOP853', centred=True"
TRACKING = "region=None, resolution=1e-4, workers=None, **options"

# A default of ... stands for any default.
SIGNATURES = {
    "System": (
        "matrix, *, domain=None, limits=None, decay_rate=None, k=None, left=None, right=None, "
        "jumps=(), weight=0, matching_point=None, vectorized=False"
    ),
    "System.polynomial": "coefficients, **options",
    "System.matrix": "self, x, lam",
    "System.limits": "self, lam",
    "System.stable_dimension": "self, lam",
    "System.domain_for": "self, tol",
    "Wall": "x, rows",
    "Circle": "centre, radius",
    "Circle.points": "self, per_arc=64",
    "Rectangle": "real, imag",
    "Polygon": "vertices",
    "HalfDisc": "radius, *, shift=0",
    "HalfAnnulus": "inner, outer, *, shift=0",
    "Curve": "function, *, interval=(0, 1), corners=()",
    "evans": f"system, points, *, rtol=1e-8, rescale=False, interpolate=True, {SEARCH}",
    "winding_number": f"system, contour, *, {SEARCH}",
    "eigenvalues": f"system, contour, *, tol=..., rtol=None, {SEARCH}",
    "eigenfunction": "system, lam, *, index=0, continuation=False",
    "essential_spectrum": "system, *, centre=0, radius=10, samples=None",
    "branch_points": "system, contour",
    "kato_bases": "system, points, *, order=2, rtol=1e-8, steps=None, rescale=False",
    "solutions": "system, lam, *, method='auto', solver='block', rtol=1e-8",
    "PDE": "equations, unknowns, *, parameters=None, definitions=None",
    "ConservationLaw": (
        "unknowns, *, fluxes, density=None, viscosity=None, viscous_fluxes=None, "
        "parameters=None, definitions=None"
    ),
    "Wave": "equations, *, parameters=None",  # for the rest, see KEYWORDS
    "Wave.profile": "self, x, y=None",
    "Wave.system": "self, *, xi=0, form='auto', coordinate='auto', weight=0",
    "Wave.continued": "self, **parameters",
    "Wave.branch": "self, name, values",
    "stability": f"subject, region=None, *, tol=None, rtol=None, {SEARCH}",
    "sweep": (
        "subject, points=None, *, region=None, store=None, workers=None, progress=None, **options"
    ),
    "track": f"subject, name, values, *, {TRACKING}",
    "boundary": f"subject, across, along, *, points=10, {TRACKING}",
    "load": "folder",
    "load_case": "case, /, **parameters",
    "compare": (
        "system, path, *, methods=None, solvers=('block',), rtols=(1e-4, 1e-6, 1e-8), points=8, "
        "memory=True, progress=None"
    ),
    "diagram": "study, *, ax=None",
    "plots.spectrum": "result, system=None, *, ax=None",
    "plots.image": "result, *, ax=None",
    "plots.profile": "wave, *, ax=None",
    "plots.eigenfunction": "function, *, ax=None",
    "plots.work_precision": "comparison, *, ax=None",
    "plots.overview": "result, system, wave, title",
    "methods.Method": "*, length=None",
    "methods.Method.prepare": "self, task, previous=None",
    "methods.Method.length_for": "self, task",
    "methods.Projective": f"*, {NEWTON}, phase=None, seed=0",
    "methods.Conjugation": f"*, {NEWTON}, phase=None, seed=0",
    "methods.Polar": f"*, {NEWTON}",
    "methods.Shooting": f"*, {INITIAL_VALUE}, variant='drury'",
    "methods.Exterior": f"*, {INITIAL_VALUE}",
}

# What the manual imports from other modules.
ELSEWHERE = {
    "bvevans.cli:main": "argv=None",
    "bvevans.cli:command": "",
    "bvevans.methods.interface:Method": "*, length=None",
    "bvevans.methods.interface:Carrier.carry": "self, subspaces",
    "bvevans.methods.interface:Carried": "frame, log_factor, record",
    "bvevans.methods.interface:Record": (
        "lam, side, length, intervals, newton_steps=0, krylov_steps=0, homotopy=(), residuals=(), "
        "phase_choices=0, rank=None, matrix_bytes=0"
    ),
    "bvevans.methods.newton:NewtonMethod": f"*, {NEWTON}",
    "bvevans.methods.newton:Equations.start": "self",
    "bvevans.methods.newton:Equations.residual": "self, unknowns, c",
    "bvevans.methods.newton:Equations.jacobian": "self, unknowns, c",
    "bvevans.methods.newton:Equations.accept": "self, unknowns, c",
    "bvevans.linalg.assembled:AssembledSolver.invert": "self, matrix, system",
    "bvevans.linalg.assembled:AssembledSolver.load": "self",
}

# What `**` stood for. It may give way to these, spelled out. Any other `**` takes a user's names.
SETTINGS = "tol rtol method solver continuation"
KEYWORDS = {
    "System.polynomial": (
        "domain limits decay_rate k left right jumps weight matching_point vectorized"
    ),
    "Wave": (
        "left right left_guess right_guess speed speed_guess formula guess data columns period modes"
    ),
    "sweep": SETTINGS,
    "track": SETTINGS,
    "boundary": SETTINGS,
}

BASES = {
    "EvansError": [Exception],
    "InputError": [bv.EvansError, ValueError],
    "SplittingError": [bv.EvansError],
    "ConvergenceError": [bv.EvansError],
    "ResourceError": [bv.EvansError],
}

POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
NAMED = (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


def breaches(released, function, keywords=""):
    """The arguments on which a call written for the `released` signature could now go wrong."""
    before = inspect.signature(eval(f"lambda {released}: None")).parameters
    now = inspect.signature(function).parameters
    in_order = [p for p in now.values() if p.kind in POSITIONAL]
    by_name = {p.name: p for p in now.values() if p.kind in NAMED}
    takes_any = any(p.kind is p.VAR_KEYWORD for p in now.values())
    broken = [name for name in keywords.split() if name not in by_name and not takes_any]
    matched = set()
    for position, old in enumerate(before.values()):
        if old.kind is old.VAR_KEYWORD:
            broken += [] if takes_any or keywords else [old.name]
            continue
        placed = in_order[position] if position < len(in_order) else None
        new = placed if old.kind is old.POSITIONAL_ONLY else by_name.get(old.name)
        if (
            new is None
            or old.kind in POSITIONAL
            and new is not placed
            or not same_default(old, new)
        ):
            broken.append(old.name)
        matched.add(new and new.name)
    added = [p for p in now.values() if p.name not in matched and p.kind not in VARIADIC]
    return broken + [p.name for p in added if p.default is p.empty]


def same_default(old, new):
    if old.default is ...:
        return new.default is not new.empty
    return old.default is old.empty or old.default == new.default


def test_every_name_is_exported():
    assert set(NAMES.split()) <= set(bv.__all__)
    assert [name for name in NAMES.split() if not hasattr(bv, name)] == []


@pytest.mark.parametrize("name", SIGNATURES)
def test_public_signature(name):
    function = pkgutil.resolve_name(f"bvevans:{name}")
    assert breaches(SIGNATURES[name], function, KEYWORDS.get(name, "")) == []


@pytest.mark.parametrize("path", ELSEWHERE)
def test_signature_in_another_module(path):
    assert breaches(ELSEWHERE[path], pkgutil.resolve_name(path)) == []


@pytest.mark.parametrize("name", BASES)
def test_an_error_is_caught_by_its_bases(name):
    assert all(issubclass(getattr(bv, name), base) for base in BASES[name])


@pytest.mark.parametrize(
    ("later", "broken"),
    [
        (lambda a, b=1, *, c=2: None, []),
        (lambda a=0, b=1, c=2, *, d=3: None, []),
        (lambda b, a, *, c=2: None, ["a", "b"]),
        (lambda a, *, b=1, c=2: None, ["b"]),
        (lambda a, /, b=1, *, c=2: None, ["a"]),
        (lambda a, b=1, *, c=3: None, ["c"]),
        (lambda a, b=1: None, ["c"]),
        (lambda a, b=1, *, c=2, d: None, ["d"]),
    ],
)
def test_the_check_allows_additions_and_nothing_else(later, broken):
    assert set(breaches("a, b=1, *, c=2", later)) == set(broken)
