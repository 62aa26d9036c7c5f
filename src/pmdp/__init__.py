"""Thompson sampling for parameterized Markov decision processes.

The names in `__all__` are the public interface. The modules behind them may change.
"""

from pmdp.errors import InputError
from pmdp.models.admission import admission
from pmdp.models.inventory import inventory
from pmdp.models.pricing import pricing
from pmdp.problem import Problem
from pmdp.solve import solve

__all__ = ["InputError", "Problem", "admission", "inventory", "pricing", "solve"]
