"""Every statement of the paper, in its order and in our words, with our verdict.

A verdict by a written argument is a language model's reading, set out in `paper/argument.tex`, and
is the same for every run. A verdict by computation follows from the run (`rulings.py`).
"""

from collections.abc import Iterator
from typing import NamedTuple

from pmdp.claims.argument import rulings
from pmdp.claims.argument.evidence import Evidence
from pmdp.claims.argument.rulings import NOT_CHECKED, REPAIRED, Ruling, from_claims, on_examples
from pmdp.results.claim import SUPPORTED


class Statement(NamedTuple):
    """One row of `statements.csv`."""

    id: str
    place: str
    statement: str
    verdict: str
    evidence: str
    rests_on: str
    basis: str


Row = tuple[str, str, str, Ruling]  # id, place, statement, and the verdict on it


def statements(evidence: Evidence) -> list[Statement]:
    parts = (_setting, _assumptions, _examples, _theorems, _proofs, _experiment)
    return [
        Statement(key, place, text, x.verdict, x.evidence, ";".join(x.rests_on), x.basis)
        for part in parts
        for key, place, text, x in part(evidence)
    ]


def _argued(verdict: str, words: str) -> Ruling:
    return Ruling(verdict, words, ("paper/argument.tex",), rulings.ARGUMENT)


def _setting(evidence: Evidence) -> Iterator[Row]:
    yield (
        "earlier_work",
        "Sections I to III",
        "What earlier work proves, and that the assumptions are weaker than those of Kim (2017)",
        Ruling(NOT_CHECKED, "We have not read the works that the paper cites."),
    )
    yield (
        "more_general",
        "Sections I and III-A",
        "The assumptions generalise the case in which every action is informative",
        rulings.covers_informative_problems(evidence),
    )
    yield (
        "stationary_policy",
        "Section II-A",
        "An optimal policy has to be stationary",
        _argued(
            REPAIRED,
            "In a unichain, changing the first action leaves the long-run average as it is. But "
            "some optimal policy is stationary, and the paper needs no more.",
        ),
    )
    yield (
        "assumption_1",
        "Assumption 1",
        "Each optimal policy gives an ergodic unichain (on the three problems)",
        from_claims(evidence, "assumption_1"),
    )
    yield (
        "likelihood",
        "Equation (2)",
        "Multiplying the laws of the reward and of the next state gives the posterior",
        on_examples(evidence, rulings.product_is_bayes, if_false=REPAIRED),
    )
    yield (
        "algorithm_1",
        "Algorithm 1",
        "Its update is that of Equation (2), one step at a time",
        _argued(SUPPORTED, "So it is. It numbers a step's reward t + 1, where the text has t."),
    )
    yield (
        "posterior_unchanged",
        "Section II-B",
        "The posterior stays put exactly when the likelihood ratios do",
        _argued(
            SUPPORTED,
            "True of the whole posterior. One parameter's weight can also stay put while two "
            "ratios move in opposite ways.",
        ),
    )


def _assumptions(evidence: Evidence) -> Iterator[Row]:
    yield (
        "absolute_continuity",
        "Section III-A",
        "Absolute continuity makes the divergence finite",
        _argued(
            REPAIRED,
            "It is asked in the direction that does not, which is harmless when all pairs of "
            "parameters are meant. With densities neither direction is enough. Our repair of the "
            "proof needs no finite divergence.",
        ),
    )
    yield (
        "assumption_2",
        "Assumption 2",
        "In some state s*, every optimal action is informative (on the three problems)",
        from_claims(evidence, "assumption_2"),
    )
    yield (
        "visits_necessary",
        "Section III-A",
        "Fast learning needs informative steps at a positive rate",
        _argued(
            REPAIRED,
            "They suffice, which is all that the proof uses. They are not needed: two states that "
            "alternate can each tell some parameters apart, and neither all.",
        ),
    )
    yield (
        "assumption_3",
        "Assumption 3",
        "On every path, consistent policies visit s* as often as some μ̄ (on the three problems)",
        on_examples(evidence, rulings.some_policy_serves),
    )
    yield (
        "policy_classes",
        "Section III-A",
        "Thompson sampling is consistent, and consistent policies are informative in s*",
        _argued(SUPPORTED, "By the definitions and Assumption 2."),
    )
    yield (
        "figure_1",
        "Figure 1",
        "A drawing of those classes of policies",
        Ruling(NOT_CHECKED, "We had the paper's text without its images."),
    )
    yield (
        "relaxed_assumption_3",
        "Section III-A",
        "Assumption 3 may name another state, if s* can be met between any two visits to it",
        _argued(
            SUPPORTED,
            "The paper gives no proof. With finitely many states that chance has a positive "
            "minimum, so s* too is visited at a positive rate, with an exponential tail.",
        ),
    )
    yield (
        "unknown_service",
        "Section III-A",
        "That relaxation covers an unknown service rate",
        Ruling(NOT_CHECKED, "Not in general. config/extensions.yaml certifies one such problem."),
    )


def _examples(evidence: Evidence) -> Iterator[Row]:
    def serves(model: str) -> Ruling:
        return on_examples(evidence, rulings.named_policy_serves, [model])

    yield (
        "uninformative_actions",
        "Examples 1 to 3",
        "Each example has uninformative actions",
        on_examples(evidence, rulings.has_uninformative_actions),
    )
    yield (
        "example_1_actions",
        "Example 1",
        "Opening the queue is informative, and closing it is not",
        on_examples(evidence, rulings.opening_is_informative, ["admission"]),
    )
    yield (
        "example_1_empty",
        "Example 1",
        "Opening an empty queue is optimal if βR ≥ h",
        from_claims(evidence, "empty_queue", "admission"),
    )
    yield (
        "example_1_policy",
        "Example 1",
        "Assumption 3 holds for the empty queue and the policy that always admits",
        serves("admission"),
    )
    yield (
        "example_1_generalises",
        "Example 1",
        "The example carries over to several classes of customers, among other extensions",
        rulings.example_1_generalises(evidence),
    )
    yield (
        "example_2_empty",
        "Example 2",
        "Restocking an empty shelf is always optimal",
        from_claims(evidence, "empty_shelf", "inventory"),
    )
    yield (
        "example_2_policy",
        "Example 2",
        "Assumption 3 holds for the empty shelf and the policy that always restocks",
        serves("inventory"),
    )
    yield (
        "example_3_empty",
        "Example 3",
        "The empty queue is an s*, with no condition on the holding cost",
        from_claims(evidence, "empty_queue_price", "pricing"),
    )
    yield (
        "example_3_policy",
        "Example 3",
        "Assumption 3 holds for the empty queue and the policy that always sets the lowest price",
        serves("pricing"),
    )


def _theorems(_: Evidence) -> Iterator[Row]:
    yield (
        "proposition_1",
        "Proposition 1",
        "Informative steps grow linearly, but for an exponentially small probability",
        _argued(SUPPORTED, "Under Assumptions 2 and 3, with s* recurrent under μ̄."),
    )
    yield (
        "theorem_2",
        "Theorem 2",
        "Under Assumptions 1 to 3, expected posterior error falls exponentially",
        _argued(
            SUPPORTED,
            "The theorem stands, though one step of its proof needs a repair. Let ρ < 1 be the "
            "largest Bhattacharyya coefficient at an informative pair. The square root of a "
            "likelihood ratio, divided by ρ for each informative step, is a supermartingale, and "
            "Proposition 1 finishes the proof.",
        ),
    )
    yield (
        "theorem_3",
        "Theorem 3",
        "Under Assumptions 1 to 3, average regret is O(1/T)",
        _argued(
            SUPPORTED,
            "The paper takes it from Kim (2017), which we have not read, and does not define "
            "regret. It follows from Theorem 2: only a step that draws a wrong parameter has a "
            "gap, and the chances of that have a finite sum.",
        ),
    )
    yield (
        "optimal_order",
        "Abstract, Sections III-B and VI",
        "That rate is asymptotically optimal",
        _argued(
            SUPPORTED,
            "As an order: an agent that ever pays a gap has an average regret of at least a "
            "constant over T. It says nothing of the constant, and other agents can lose less.",
        ),
    )


def _proofs(evidence: Evidence) -> Iterator[Row]:
    first, second = "Proof of Proposition 1", "Proof of Theorem 2"
    yield (
        "proposition_4",
        "Proposition 4",
        "A concentration inequality for Markov chains, and when its condition (3) holds",
        Ruling(NOT_CHECKED, "The paper cites it, and we have not read the source."),
    )
    yield (
        "proof_1_comparison",
        first,
        "Informative steps are at least as many as the visits of μ̄ to s*",
        _argued(SUPPORTED, "By Assumptions 2 and 3."),
    )
    yield (
        "proof_1_share",
        first,
        "The share of those visits tends to some r > 0",
        _argued(
            REPAIRED,
            "This needs s* to be recurrent under μ̄. It is, if ergodic means irreducible; but not "
            "always if transient states are allowed, as they are in Assumption 1.",
        ),
    )
    yield (
        "proof_1_concentration",
        first,
        "The share is exponentially unlikely to be far from its mean",
        _argued(
            SUPPORTED,
            "Given Proposition 4. That bounds one side, so it is applied to the indicator of s* "
            "and to its negative.",
        ),
    )
    yield (
        "proof_2_decomposition",
        f"{second}, (4)",
        "The posterior depends on log likelihood ratios, each a martingale plus a drift",
        _argued(SUPPORTED, "By Bayes' rule and Doob's decomposition, if divergences are finite."),
    )
    yield (
        "proof_2_drift",
        second,
        "The drift is at least ε for each informative step",
        _argued(SUPPORTED, "ε is the least of finitely many positive divergences."),
    )
    yield (
        "proof_2_events",
        f"{second}, (5)",
        "With enough informative steps and small martingales, the truth has nearly all the weight",
        _argued(SUPPORTED, "Each term that is dropped is at least 0."),
    )
    yield (
        "proof_2_union",
        f"{second}, (6)",
        "A union bound and Proposition 1 remove the conditioning",
        _argued(SUPPORTED, "It does, at the cost of a factor of 2."),
    )
    yield (
        "proof_2_azuma",
        second,
        "Finite divergences give bounded increments, so Azuma's inequality applies",
        _argued(
            REPAIRED,
            "They do not. With one state, a reward x uniform on (0, 1) under θ, and a density "
            "proportional to exp(−1/√x) under γ, both divergences are finite. The increments are "
            "1/√x − 2, and the martingale passes δt with probability at least ((1 + δ)t + 1)⁻², "
            "which is not exponential. The three examples have finitely many observations and are "
            "not affected, and Theorem 2 follows without this step.",
        ),
    )
    yield (
        "proof_2_assembly",
        second,
        "The bounds combine into one exponential, for large t and then for all t",
        _argued(
            REPAIRED,
            "They do, after slips of the pen: one exponent lacks its minus sign, δ has two "
            "meanings, and c, the bound on the increments, is never defined.",
        ),
    )
    yield (
        "proof_2_rate",
        second,
        "The proof gives a positive rate",
        rulings.proof_gives_a_rate(evidence),
    )


def _experiment(evidence: Evidence) -> Iterator[Row]:
    yield (
        "prices",
        "Section V",
        "The three problems are instances of the examples",
        _argued(REPAIRED, "One price is 0, where Example 3 asks for positive ones. We keep it."),
    )
    yield (
        "plotted_values",
        "Section V, Figure 2",
        "The plotted values, and the number of paths and the solver behind them",
        Ruling(
            NOT_CHECKED,
            "We had neither the code nor the images. The horizon, the start, the definition of "
            "regret and the true parameter are not stated.",
        ),
    )
    yield (
        "figure_2_regret",
        "Figure 2(a)–(c), top",
        "Average regret tends to 0 on the three problems",
        from_claims(evidence, "bounded_regret"),
    )
    yield (
        "figure_2_error",
        "Figure 2(a)–(c), bottom",
        "Posterior error falls exponentially on the three problems",
        from_claims(evidence, "exponential_error"),
    )
    yield (
        "figure_2d_linear",
        "Figure 2(d)",
        "The inverse of average regret becomes linear",
        on_examples(evidence, rulings.straight_in_the_limit),
    )
    yield (
        "figure_2d_confirms",
        "Figure 2(d)",
        "That line confirms Theorem 3",
        rulings.line_confirms_the_rate(evidence),
    )
    yield (
        "cost",
        "Section V",
        "A path costs about a millisecond (we test: no more than that)",
        from_claims(evidence, "cost"),
    )
    yield (
        "larger_problems",
        "Sections V and VI",
        "The method is efficient, and extends easily to more parameters and longer horizons",
        Ruling(NOT_CHECKED, "It names no sizes that could be tested."),
    )
