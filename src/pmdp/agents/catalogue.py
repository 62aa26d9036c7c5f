"""The built-in agents. The first four follow the optimal policy of a parameter that they pick.

thompson   a sample from the posterior, at every step
greedy     the most probable parameter; a tie is broken at random, and then stays broken
recurrent  a sample, renewed on each return to one state
doubling   a sample, renewed after 1, 2, 4, 8, … steps
least_gap  the action with the least expected gap
lookahead  the action with the least expected gap plus regret still to come
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from pmdp.arrays import Floats
from pmdp.errors import InputError
from pmdp.problem.finite import GridProblem
from pmdp.solver.solution import Solution

# An agent's number keys its random streams, so it never changes, and no two agents share one.
THOMPSON = 0
GREEDY = 1
RECURRENT = 2
DOUBLING = 3
LEAST_GAP = 4
LOOKAHEAD = 5
OWN_STREAM = 6  # of every agent that a user writes

_NUMBERS = {
    "thompson": THOMPSON,
    "greedy": GREEDY,
    "recurrent": RECURRENT,
    "doubling": DOUBLING,
    "least_gap": LEAST_GAP,
    "lookahead": LOOKAHEAD,
}
AGENTS = tuple(_NUMBERS)
if len({*_NUMBERS.values(), OWN_STREAM}) <= len(AGENTS):
    raise ValueError(f"each agent needs a number of its own, and {OWN_STREAM} is for users' agents")

# A user's agent: (posterior, state, rng) to an action.
Function = Callable[[Floats, Any, np.random.Generator], object]
# That, or a class of (problem, rng) whose instances have `act` and `observe`.
Own = Function | Callable[[Any, np.random.Generator], Any]


def agent_number(agent: object) -> int:
    """The number of a built-in agent's name."""
    if hasattr(agent, "act"):
        raise InputError(
            f"agent must be the class {type(agent).__name__} itself, not an instance, since each "
            "path needs a new one; functools.partial can fill in further arguments"
        )
    if not isinstance(agent, str) or agent not in AGENTS:
        raise InputError(
            f"agent must be one of {', '.join(AGENTS)}, or a function of (posterior, state, rng), "
            f"or a class with act and observe; got {agent!r}"
        )
    return _NUMBERS[agent]


def home_state(solution: Solution) -> int:
    """Where the recurrent agent resamples: the state visited most in the worst case.

    The worst case is over every optimal policy under every parameter, so the agent needs no
    knowledge of the truth. A rarely visited state would make it a straw man.
    """
    from pmdp.solver.chains import occupancy, pair_matrix

    problem = solution.problem
    least = np.ones(len(problem.states))
    live = np.flatnonzero(problem.prior > 0)
    policies, first = np.unique(solution.choice[live], axis=0, return_index=True)
    if isinstance(problem, GridProblem):  # points of a range: one for each policy will do
        policies, live = policies[:: len(first) // 16 + 1], live[first[:: len(first) // 16 + 1]]
    for k in live:
        transition = pair_matrix(problem, problem.table[k])
        for policy in policies:
            least = np.minimum(least, occupancy(transition[policy], problem.start))
    return int(least.round(9).argmax())
