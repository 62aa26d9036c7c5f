"""`solve(problem).action(theta, state)`."""

import pytest
from ranges import arms

import pmdp


def test_it_is_the_known_policy_on_a_list_and_on_a_range():
    for thetas in ([0.1, 0.5], pmdp.between(0.1, 0.9)):
        solution = pmdp.solve(pmdp.admission(thetas=thetas))
        assert [solution.action(0.5, n) for n in range(5)] == 3 * ["open"] + 2 * ["close"]
    for theta in (0.1, 0.5262, 0.5263, 0.9):  # the ends, and either side of a cut
        alone = pmdp.solve(pmdp.admission(thetas=[theta])).to_frame()
        assert [solution.action(theta, n) for n in alone.state] == list(alone.action)


def test_with_several_unknowns_it_is_the_best_arm():
    solution = pmdp.solve(arms(2))
    assert [solution.action(theta, 0) for theta in ((0.501, 0.5), (0.5, 0.501))] == [0, 1]


@pytest.mark.parametrize("thetas", [[1, 2], pmdp.between(1, 2)])
@pytest.mark.parametrize(
    ("theta", "state", "word"), [(3, 0, "theta"), (None, 0, "theta"), (1, -1, "state")]
)
def test_what_the_problem_lacks_is_named(thetas, theta, state, word):
    with pytest.raises(pmdp.InputError, match=word):
        pmdp.solve(pmdp.inventory(capacity=3, thetas=thetas)).action(theta, state)
