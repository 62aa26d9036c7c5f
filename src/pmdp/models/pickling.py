"""Let a built-in problem on a range be pickled, though its law is a closure."""

import copy
from collections.abc import Callable, Iterator, KeysView, ValuesView
from dataclasses import replace
from functools import partial, wraps
from typing import Any, ParamSpec

from pmdp.problem.base import Problem
from pmdp.problem.range_problem import RangeProblem

Settings = ParamSpec("Settings")


def picklable(model: Callable[Settings, Problem]) -> Callable[Settings, Problem]:
    """Have the model's ranges remember the call that made them, which unpickling repeats."""

    @wraps(model)
    def build(*none: Settings.args, **settings: Settings.kwargs) -> Problem:
        for key, value in settings.items():
            if isinstance(value, Iterator | KeysView | ValuesView):  # these cannot be pickled
                settings[key] = list(value)
        problem = model(*none, **settings)
        if not isinstance(problem, RangeProblem):
            return problem
        for_law: dict[str, Any] = {key: x for key, x in settings.items() if key != "prior"}
        return replace(problem, remake=partial(build, *none, **copy.deepcopy(for_law)))

    return build
