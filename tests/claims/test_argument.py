"""The audit of the paper's text: its numbers against closed forms, and its verdicts by run."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import integrate, stats
from small_runs import build, example, rows_of

import pmdp
from pmdp.audit.assumptions.pathwise import always
from pmdp.audit.exact.curves import exact_curves
from pmdp.audit.line_fit import r_squared
from pmdp.audit.proof_rate import first_share, proof_rate
from pmdp.claims.argument import rulings
from pmdp.claims.argument.counterexamples import TWO_CLASS_SETTINGS, mirrored_actions
from pmdp.claims.argument.evidence import Evidence, LineFit, proof_rates
from pmdp.claims.argument.statements import statements
from pmdp.claims.examples import is_example
from pmdp.claims.rows import answer
from pmdp.claims.summary import verdict_text
from pmdp.results.store import write_json


@pytest.mark.parametrize(("k", "expected"), [(0, 2.4e-5), (4, 4.0e-34), (8, 3.2e-109)])
def test_the_proofs_rate_on_admission_is_that_of_a_birth_and_death_chain(k, expected):
    problem = pmdp.admission()
    theta, beta = Fraction(k + 1, 10), Fraction(3, 10)
    up, down = theta * (1 - beta), (1 - theta) * beta
    weights = [(up / down) ** n for n in range(40)]
    weights.append(weights[-1] * up / beta)  # nobody joins a full queue
    p, rivals = float(theta), np.delete(problem.thetas, k)
    seen, unseen = np.log(p / rivals), np.log((1 - p) / (1 - rivals))
    divergence = p * seen + (1 - p) * unseen

    rate = proof_rate(problem, k, always(problem, 1), "joint")
    assert rate.r == pytest.approx(float(1 / sum(weights)), rel=1e-12, abs=0)
    assert rate.epsilon == pytest.approx(divergence.min())
    assert rate.c == pytest.approx(np.abs([seen - divergence, unseen - divergence]).max())
    assert rate.b == pytest.approx(expected, rel=0.02, abs=0)


def test_a_shelf_that_is_always_restocked_is_empty_only_after_a_demand_of_30():
    problem = pmdp.inventory()
    rate = proof_rate(problem, 0, always(problem, 1), "product")
    assert rate.r == pytest.approx(stats.poisson.sf(29, 1), rel=1e-10, abs=0)


def test_a_share_too_small_for_a_float_is_0_and_a_ruled_out_rival_has_no_rate():
    chain = np.eye(400, k=1) * 0.999 + np.eye(400, k=-1) * 0.001
    assert first_share(chain + np.diag(1 - chain.sum(axis=1))) == 0
    problem = pmdp.admission(capacity=2, thetas=[0.5, 1])
    assert math.isnan(proof_rate(problem, 0, always(problem, 1), "joint").b)


def test_a_line_fits_a_logarithmic_regret_almost_as_well_as_a_bounded_one():
    t = np.arange(1.0, 1001)
    expected = stats.linregress(t[199:], t[199:] / np.log(t[199:] + 1)).rvalue ** 2
    assert r_squared(t, np.log(t + 1) / t) == pytest.approx(expected, abs=1e-12)
    assert 0.999 < expected < r_squared(t, 3 / t) == pytest.approx(1)
    assert math.isnan(r_squared(t, 0 * t)) and math.isnan(r_squared(t[:3], 1 / t[:3]))


@pytest.mark.slow
def test_the_controls_exact_curve_is_straighter_than_one_of_the_papers():
    def fit(problem, theta):
        curve = exact_curves(pmdp.solve(problem), 1000).query(f"theta == {theta}")
        return r_squared(curve.t.to_numpy(), (curve.regret / curve.t).to_numpy())

    assert fit(pmdp.admission(opening_cost=1.2), 0.1) == pytest.approx(0.99932, abs=1e-5)
    assert fit(pmdp.admission(), 0.6) == pytest.approx(0.99914, abs=2e-5)


def test_finite_divergences_leave_a_polynomial_tail():
    """The article's counterexample to the step by Azuma's inequality."""
    mass = integrate.quad(lambda x: math.exp(-(x**-0.5)), 0, 1)[0]
    divergence = integrate.quad(lambda x: x**-0.5 + math.log(mass), 0, 1)[0]
    assert divergence - math.log(mass) == pytest.approx(2)
    increments = np.random.default_rng(1).random((100_000, 20)) ** -0.5 - 2
    assert increments.min() >= -1
    assert (increments.sum(axis=1) > 0.5 * 20).mean() > (1.5 * 20 + 1) ** -2


def test_the_counterexample_to_assumption_3():
    record = pmdp.check(pmdp.Problem.from_frame(mirrored_actions())).to_dict()
    assert all(pair["informative"] for pair in record["pairs"])
    assert record["printed_assumption_3"]["holds"] is False
    assert record["assumption_3"]["least_rate"] == pytest.approx(0.2)


def test_with_two_classes_half_the_weight_stays_on_a_wrong_parameter():
    problem = pmdp.admission(**TWO_CLASS_SETTINGS)
    assert 0.3 * min(TWO_CLASS_SETTINGS["toll"]) >= 0.15
    assert pmdp.solve(problem).to_frame().query("state == 0").action.iloc[-1] == ("open", "close")
    curves = pmdp.simulate(problem, (0.6, 0.3), paths=500, horizon=400, seed=1)
    assert curves.posterior_error.iloc[-1] == pytest.approx(curves.posterior_error[199], abs=0.01)
    assert curves.posterior_error.iloc[-1] > 0.4


def evidence_of(folder, model, **settings):
    """A run of one problem, under its model's name."""
    (folder / model).mkdir()
    result = replace(example(folder / model, model, **settings), name=model)
    for name, problem in (
        ("two_classes", pmdp.admission(**TWO_CLASS_SETTINGS)),
        ("assumption_3", pmdp.Problem.from_frame(mirrored_actions())),
    ):
        record = pmdp.check(problem).to_dict()
        (folder / "counterexamples" / name).mkdir(parents=True)
        write_json(folder / "counterexamples" / name / "assumptions.json", record)
    return Evidence(folder, [result], list(rows_of(result).values()))


def verdicts(evidence):
    return {row.id: row.verdict for row in statements(evidence)}


def test_a_run_with_nothing_computes_no_verdict(tmp_path):
    rows = statements(Evidence(tmp_path, [], []))
    assert {row.basis for row in rows if row.verdict != "not checked"} == {"written argument"}
    assert {row.rests_on for row in rows} == {"", "paper/argument.tex"}
    places = " ".join(row.place for row in rows)
    for kind, numbers in (
        ("Assumption", (1, 2, 3)),
        ("Example", (1, 2, 3)),
        ("Proposition", (1, 4)),
        ("Theorem", (2, 3)),
        ("Figure", (1, 2)),
    ):
        assert all(f"{kind} {number}" in places for number in numbers)


def test_one_problem_settles_its_own_example_and_can_only_refute_the_rest(tmp_path):
    evidence = evidence_of(tmp_path, "pricing")
    found = verdicts(evidence)
    assert (found["example_3_policy"], found["example_3_empty"]) == ("supported", "contradicted")
    assert found["figure_2_regret"] == found["example_2_empty"] == "not checked"
    turned = [replace(row, verdict="contradicted") for row in evidence.claims]
    assert verdicts(replace(evidence, claims=turned))["figure_2_regret"] == "contradicted"


def test_a_changed_problem_is_no_evidence_on_the_papers_and_fails_at_its_own_settings(tmp_path):
    evidence = evidence_of(tmp_path, "inventory", holding_cost=0.2, thetas=[1, 5])
    (result,) = evidence.results
    assert evidence.claim(result, "exponential_error").verdict == "contradicted"
    assert verdicts(evidence)["figure_2_error"] == "not checked"
    assert proof_rates(result) == []
    assert answer(result, evidence.claims).endswith("is always optimal (Example 2)” fails.")


@pytest.mark.parametrize(("fit", "verdict"), [(0.9994, "contradicted"), (0.8, "not checked")])
def test_figure_2d_fails_only_if_the_control_looks_straight(tmp_path, fit, verdict):
    evidence = Evidence(tmp_path, [], [])
    vars(evidence)["control_fit"] = LineFit("control", "0.1", 200, 1000, fit)
    vars(evidence)["worst_fit"] = LineFit("admission", "0.6", 200, 1000, 0.9991)
    assert rulings.line_confirms_the_rate(evidence).verdict == verdict


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("inventory", {"orders": [0, 5, 10]}),  # where 10 is best, 5 has a gap too
        ("inventory", {"order_cost": 50}),
        ("inventory", {"price": 1}),
        ("admission", {"opening_cost": 1}),
        ("pricing", {"prices": [1, 2]}),
    ],
)
def test_no_remark_is_about_a_model_of_another_form(model, settings):
    assert not is_example(model, settings, getattr(pmdp, model)(**settings))


def test_the_answer_on_a_users_shop_is_about_that_shop(tmp_path):
    result = example(tmp_path, "inventory", capacity=8, thetas=[2, 4])
    rows = rows_of(result)
    assert rows["empty_shelf"].verdict == "contradicted" and rows["empty_shelf"].changed
    assert answer(result, list(rows.values())).endswith("its regret stays bounded.")


def test_a_finding_does_not_read_as_a_failed_check(tmp_path):
    rows = rows_of(build(tmp_path, pmdp.admission(capacity=40, thetas=[0.1]), horizon=3, paths=100))
    finding = replace(rows["uninformative_actions"], verdict="contradicted")
    assert verdict_text(finding) == "finding: no"
    assert verdict_text(replace(rows["agreement"], verdict="contradicted")) == "failed"
