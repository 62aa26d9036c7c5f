"""Which problems have the form of the paper's Examples 1 to 3, whatever their numbers?"""

from collections.abc import Mapping

import numpy as np

from pmdp.arrays import Mask
from pmdp.models.catalogue import PAPER_MODELS, defaults
from pmdp.problem.finite import FiniteProblem

# The settings that an example leaves free. Any other one changes its form.
_NUMBERS = {
    "admission": ("capacity", "toll", "holding_cost", "service_probability"),
    "inventory": ("capacity", "unit_cost", "price", "holding_cost"),
    "pricing": ("value", "waiting_cost", "service_probability", "holding_cost", "prices"),
}
_FREE = ("thetas", "prior", "initial_state", "rewards_seen")


def stands_for_the_paper(name: str, model: str, settings: Mapping[str, object]) -> bool:
    """Whether a problem is one of the paper's, or a change to it under the same name.

    One of its models with another name and other settings is the user's own.
    """
    return model in PAPER_MODELS and (name == model or not settings)


def is_example(model: str, settings: Mapping[str, object], problem: FiniteProblem) -> bool:
    """Whether the paper's words on one of its examples are about this problem."""
    if model not in PAPER_MODELS or any(isinstance(each, tuple) for each in problem.thetas):
        return False
    usual = defaults(model)
    if any(settings[key] != usual[key] for key in settings.keys() - {*_NUMBERS[model], *_FREE}):
        return False
    if model == "inventory":
        return setting(model, settings, "price") > setting(model, settings, "unit_cost") > 0
    if model == "pricing":  # it has prices of both kinds
        refusing = turns_away(problem)[: len(problem.actions)]
        return bool(refusing.any() and not refusing.all())
    return True


def setting(model: str, settings: Mapping[str, object], key: str) -> float:
    """One number of an example. It may have been given as a list of one."""
    return float(np.ravel(np.array(settings.get(key, defaults(model)[key])))[0])


def turns_away(problem: FiniteProblem) -> Mask:
    """(M,), in pricing: the pairs at which no customer joins the queue.

    They have the outcomes of a queue that is only served: it cannot grow, and its reward is sure.
    """
    pair, starts = problem.observation_pair, problem.offsets[:-1]
    grows = problem.next_state > problem.pair_state[pair]
    return ~np.logical_or.reduceat(grows | (problem.reward != problem.reward[starts][pair]), starts)
