"""The least regret on admission, against the model checker Storm.

The model below is written from the description of the queue, in PRISM's language, and takes
nothing from the package, not even the gaps. Storm is large and under the GPL, so it is no
dependency: `pip install "stormpy>=2"` to run this.
"""

import numpy as np
import pytest

import pmdp
from pmdp.audit.exact.optimum import optimum

pytestmark = pytest.mark.exhaustive

# The agent knows n, and the numbers of open periods with an arrival (i) and without one (j).
MODEL = """
mdp

{weights}
formula total = {total};
formula arrival = ({arrival}) / total;

module queue
  n : [0..{capacity}] init 0;
  i : [0..{horizon}] init 0;
  j : [0..{horizon}] init 0;
  t : [0..{horizon}] init 0;

  [close] t < {horizon} ->
      0.3 : (n' = max(n - 1, 0)) & (t' = t + 1)
    + 0.7 : (t' = t + 1);
  [open] t < {horizon} & n = {capacity} ->
      0.3 : (n' = n - 1) & (t' = t + 1)
    + 0.7 : (t' = t + 1);
  [open] t < {horizon} & n < {capacity} ->
      arrival * 0.3 : (i' = i + 1) & (t' = t + 1)
    + arrival * 0.7 : (i' = i + 1) & (n' = n + 1) & (t' = t + 1)
    + (1 - arrival) * 0.3 : (j' = j + 1) & (n' = max(n - 1, 0)) & (t' = t + 1)
    + (1 - arrival) * 0.7 : (j' = j + 1) & (t' = t + 1);
  [stop] t = {horizon} -> true;
endmodule

rewards "regret"
{rewards}
endrewards
"""


def prism(thetas, prior, gap, capacity, horizon):
    every = range(len(thetas))
    weights = [
        f"formula w{k} = {prior[k]} * pow({thetas[k]}, i) * pow(1 - {thetas[k]}, j);" for k in every
    ]
    rewards = [
        f"  [{action}] n = {n} : ("
        + " + ".join(f"w{k} * {gap(thetas[k], n, action):.20f}" for k in every)
        + ") / total;"
        for n in range(capacity + 1)
        for action in ("close", "open")
    ]
    return MODEL.format(
        weights="\n".join(weights),
        total=" + ".join(f"w{k}" for k in every),
        arrival=" + ".join(f"w{k} * {thetas[k]}" for k in every),
        rewards="\n".join(rewards),
        capacity=capacity,
        horizon=horizon,
    )


def gaps_by_value_iteration(thetas, capacity, opening_cost):
    """The gap of each parameter, state and action."""
    n, found = np.arange(capacity + 1), {}
    for theta in thetas:
        bias, joins = np.zeros(capacity + 1), theta * (n < capacity)
        for _ in range(20_000):
            close = -0.15 * n + 0.3 * bias[(n - 1).clip(0)] + 0.7 * bias
            opened = joins * (10 + np.roll(close, -1)) + (1 - joins) * close - opening_cost
            best = np.maximum(close, opened)
            bias = best - best[0]
        found[theta] = {"close": best - close, "open": best - opened}
    return lambda theta, n, action: found[theta][action][n]


PAPER = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]


@pytest.mark.parametrize(
    ("thetas", "prior", "capacity", "opening_cost", "horizon"),
    [
        (PAPER, [1] * 9, 40, 0, 10),
        (PAPER, [1] * 9, 40, 0, 20),
        (PAPER, [1] * 9, 40, 1.2, 40),
        ([0.1, 0.35, 0.8], [5, 1, 2], 4, 1.2, 30),
    ],
)
def test_storm_finds_our_optimum(tmp_path, thetas, prior, capacity, opening_cost, horizon):
    stormpy = pytest.importorskip("stormpy", minversion="2")
    gap = gaps_by_value_iteration(thetas, capacity, opening_cost)
    (tmp_path / "queue.prism").write_text(prism(thetas, prior, gap, capacity, horizon))
    program = stormpy.parse_prism_program(str(tmp_path / "queue.prism"))
    # A bound on the steps makes Storm use backward induction, which has no tolerance.
    (question,) = stormpy.parse_properties(f"Rmin=? [C<={horizon}]", program)
    model = stormpy.build_model(program, [question])
    theirs = stormpy.model_checking(model, question).get_value(model.initial_states[0])

    problem = pmdp.admission(
        thetas=thetas, prior=prior, capacity=capacity, opening_cost=opening_cost
    )
    ours = optimum(pmdp.solve(problem), horizon)[-1]
    assert theirs > 0
    assert ours == pytest.approx(theirs, rel=1e-12, abs=0)
