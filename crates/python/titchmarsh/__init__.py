"""The Titchmarsh–Weyl matrix and the spectrum of ordinary differential operators.

Start from `Problem`. Every result comes with an `error` that covers it.
"""

from . import _native
from ._classify import classify
from ._elements import Elements
from ._errors import BoundaryError, ComputationError, Error, FormulaError, InputError, NotLimitPointError
from ._paper import asymptotics, symbolic
from ._problem import Problem
from ._results import (
    AsymptoticSolutions,
    ComplexDecimal,
    EigenvalueEnclosure,
    Eigenvalues,
    Enclosure,
    End,
    Inequality,
    Resonances,
    Result,
    WeylMatrix,
)
from ._sample import sample
from ._scattering import PhaseShifts, Scattering
from ._tables import Table

__version__: str = _native.VERSION
__all__ = [
    "AsymptoticSolutions",
    "BoundaryError",
    "ComplexDecimal",
    "ComputationError",
    "EigenvalueEnclosure",
    "Eigenvalues",
    "Elements",
    "Enclosure",
    "End",
    "Error",
    "FormulaError",
    "Inequality",
    "InputError",
    "NotLimitPointError",
    "PhaseShifts",
    "Problem",
    "Resonances",
    "Result",
    "Scattering",
    "Table",
    "WeylMatrix",
    "asymptotics",
    "classify",
    "sample",
    "symbolic",
]

# Pickles and tracebacks then name nothing private, and the private modules are free to change.
for _name in __all__:
    globals()[_name].__module__ = __name__
