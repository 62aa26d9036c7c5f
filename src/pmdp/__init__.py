"""Thompson sampling for parameterized Markov decision processes.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pmdp.agents.sampler import ThompsonSampler
from pmdp.errors import InputError
from pmdp.models.admission import admission
from pmdp.models.inventory import inventory
from pmdp.models.pricing import pricing
from pmdp.problem.base import Problem
from pmdp.problem.between import between
from pmdp.readers.outcomes import read_csv
from pmdp.solver.solve import solve

if TYPE_CHECKING:
    from pmdp.advice.advise import advise
    from pmdp.case_study.replay import replay
    from pmdp.claims.check.check import check
    from pmdp.report.plot import plot
    from pmdp.simulation.runs import simulate

__all__ = [
    "InputError",
    "Problem",
    "ThompsonSampler",
    "admission",
    "advise",
    "between",
    "check",
    "inventory",
    "plot",
    "pricing",
    "read_csv",
    "replay",
    "simulate",
    "solve",
]

# Loaded on first use, so that commands which need no SciPy, numba or plots start without them.
_DEFERRED = {
    "advise": "pmdp.advice.advise",
    "check": "pmdp.claims.check.check",
    "plot": "pmdp.report.plot",
    "replay": "pmdp.case_study.replay",
    "simulate": "pmdp.simulation.runs",
}


def __getattr__(name: str) -> object:
    if name not in _DEFERRED:
        raise AttributeError(f"module 'pmdp' has no attribute {name!r}")
    return getattr(import_module(_DEFERRED[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
