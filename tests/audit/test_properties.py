"""No verdict, tail, bound or ceiling may disagree with brute force on a small random problem.

`PMDP_PROBLEMS=3000 ./run test tests/audit/test_properties.py` tries more than the usual sample.
"""

import json
import os
from dataclasses import replace

import numpy as np
import pytest
from posteriors import LongRun, awkward_problem, exact_start

import pmdp
from pmdp.audit import findings
from pmdp.audit.proofs import learning, rate_proofs, stalls
from pmdp.simulation.tails.importance import tail_curve

pytestmark = pytest.mark.filterwarnings("ignore:one reward would reveal")
PROBLEMS = int(os.environ.get("PMDP_PROBLEMS", 40))
SHORT, LONG = 6, 1024
DOUBLINGS = [2**n for n in range(6, 16)]


def agrees_with_brute_force(seed):
    (problem, dyadic), likelihood = awkward_problem(seed), ("joint", "product")[seed % 2]
    record = pmdp.check(problem, likelihood=likelihood).to_dict()
    json.dumps(record, allow_nan=False)
    live, t = np.flatnonzero(problem.prior), np.arange(1, SHORT + 1)
    informed, exponential, bounded = (each["holds"] for each in record["rates"].values())
    assert (record["stall"] is not None) == (exponential is False)
    assert not record["certified"] or (exponential and bounded)
    assert not record["holds"] or (informed and exponential and bounded)

    for k in live:
        row, (error, regret) = record["bounds"][k], exact_start(problem, k, likelihood, SHORT)
        assert row["b"] is None or (error <= row["a"] * np.exp(-row["b"] * t)).all()
        assert row["regret_bound"] is None or regret[-1] <= row["regret_bound"]
        if seed % 4 < 2 and k == live[0]:
            value, spread = tail_curve(pmdp.solve(problem), k, SHORT, seed, likelihood)
            assert not (np.abs(value - error) > 6 * spread + 1e-6 * error).any()
    if not dyadic:
        return

    # A rate shows in how a curve changes when t doubles, if t may be as large as it takes.
    runs = {k: LongRun(problem, k, likelihood) for k in live}
    for k, run in runs.items():
        row = record["bounds"][k]
        if exponential or row["b"]:
            assert any(run.at(2 * t)[0] <= run.at(t)[0] / 1000 for t in DOUBLINGS)
        if row["can_stall"]:
            assert run.at(LONG)[0] > run.at(LONG // 2)[0] / 100
        if bounded or row["regret_bound"] is not None:
            assert any(growth(run, 2 * t) <= 0.85 * growth(run, t) + 1e-9 for t in DOUBLINGS[2:])
        if likelihood == "joint":
            error, regret = run.at(run.t)
            assert row["b"] is None or error <= row["a"] * np.exp(-row["b"] * run.t) + 1e-5
            assert row["regret_bound"] is None or regret <= row["regret_bound"] + 1e-5
        if eta := record["rates"]["informative_steps"]["eta"]:
            assert 1 + run.silence(100).sum() <= 1 / (4 * eta) + 1e-9
        elif informed:
            assert run.silence(LONG)[-1] < 1e-3
    if stall := record["stall"]:
        errors = [runs[stall["theta"]].at(t)[0] for t in (LONG // 2, LONG)]
        assert errors[1] > errors[0] * {"floor": 0.7, "harmonic": 0.3, "slow": 0.01}[stall["kind"]]
    if bounded is False:
        late = 4 * LONG  # a rival that is learned in the end can hide the logarithm until then
        assert any(growth(x, late) > 0.85 * growth(x, late // 2) + 1e-9 for x in runs.values())
    if informed is False:
        assert any(run.at(LONG) and run.silence(100)[-1] > 1e-3 for run in runs.values())


def growth(run, t):
    return run.at(t)[1] - run.at(t // 2)[1]


@pytest.mark.parametrize("seed", range(PROBLEMS))
def test_nothing_disagrees_with_brute_force(seed):
    agrees_with_brute_force(seed)


def low_bounds(*arguments, certify=findings.certify):
    found = certify(*arguments)
    low = [replace(x, regret_bound=x.regret_bound and x.regret_bound / 3) for x in found.bounds]
    return replace(found, bounds=low)


@pytest.mark.parametrize(
    ("module", "name", "fault", "seed"),
    [
        (findings, "certify", low_bounds, 6),
        (learning, "always_informed", lambda *_: True, 0),
        (learning, "_costs_little", lambda *_: True, 18),
        (learning, "SAME", 1e9, 18),  # no odds seem to move
        (stalls, "_removable", lambda graph, *_: graph.problem.prior > 0, 18),
        (rate_proofs, "longest_wait", lambda _: 1.0, 9),
    ],
)
def test_a_planted_fault_is_caught(monkeypatch, module, name, fault, seed):
    monkeypatch.setattr(module, name, fault)
    with pytest.raises(AssertionError):
        agrees_with_brute_force(seed)
