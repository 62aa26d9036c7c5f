"""`pmdp.solve`, for either kind of problem."""

from pmdp.problem.base import Problem, require_problem
from pmdp.problem.finite import as_finite
from pmdp.problem.range_problem import RangeProblem
from pmdp.solver.cuts import RangeSolution, solve_range
from pmdp.solver.solution import Solution, solve_finite


def solve(problem: Problem) -> Solution | RangeSolution:
    """Solve the MDP of each parameter. Of tied actions, the first listed is taken.

    On a range, the answer has a row for each piece with one policy, and the `cuts` between them.
    Raises `InputError` if the solver does not converge, or if an optimal gain depends on the start.

    Parameters
    ----------
    problem
        On a list or on a range.

    Returns
    -------
    The `gain` and `bias` of each parameter, and from `to_frame()` its optimal policy.
    `action(theta, state)` is one optimal action.

    Examples
    --------
    >>> import pmdp
    >>> pmdp.solve(pmdp.admission(thetas=[0.3, 0.5])).gain.round(3).tolist()[1]
    2.537
    >>> pmdp.solve(pmdp.admission()).action(0.5, 3)
    'close'
    >>> pmdp.solve(pmdp.pricing(thetas=pmdp.between(1, 5))).cuts.round(3).tolist()
    [1.142, 1.639, 3.15]
    """
    require_problem(problem)
    if isinstance(problem, RangeProblem):
        return solve_range(problem)
    return solve_finite(as_finite(problem))
