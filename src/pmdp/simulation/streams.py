"""Random streams, keyed so that no result depends on which job or core produced it."""

import numpy as np

from pmdp.problem import Problem

# Positions in this tuple are part of the key: add to the end.
PURPOSES = ("curves", "plain", "long", "tails", "agents")


def stream(
    seed: int, problem: Problem, truth: int, block: int, purpose: str = "curves"
) -> np.random.SeedSequence:
    """The seed of one block of paths, with the parameter at position `truth` as the true one.

    A problem is known here by its shape, and not by its name or its probabilities. Renaming it
    then changes nothing, and nor does the last digit of an `exp` on another processor.
    """
    shape = (len(problem.thetas), len(problem.states), len(problem.reward))
    key = (PURPOSES.index(purpose), *shape, truth, *divmod(block, 2**32))
    return np.random.SeedSequence(seed, spawn_key=key)
