"""Is a run the paper's experiment? If not, which settings differ?

The defaults of the built-in models are the paper's values, so an edit to `config/config.yaml`
shows as a difference too. The seed, the agents, the controls and the likelihood make none: the
paper's own likelihood is one of our two, and the rest only add to its experiment.
"""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pmdp.models.catalogue import PAPER_MODELS, build_problem, defaults
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.text.numerals import setting_text

PAPER_PATHS = 5_000_000
OUR_HORIZON = 1000  # the paper states none
_LINE = 190  # characters, in the console
_UNSET = {"prior": "a uniform one", "initial_state": "none stated"}


@dataclass(frozen=True)
class Scope:
    """How a run stands to the paper's experiment."""

    differences: list[str]
    likelihoods: set[str]

    @classmethod
    def of(cls, results: Sequence[Result | RangeResult]) -> "Scope":
        main = [result for result in results if not result.control_for]
        return cls([*_problems(main), *_sizes(main)], {result.likelihood for result in main})

    @property
    def headline(self) -> str:
        if self.differences:
            return "This is not the paper's experiment."
        return "This is the paper's experiment."

    @property
    def explanation(self) -> str:
        """What follows the headline in the report and the article, before any `differences`."""
        if self.differences:
            return (
                "Its figures and verdicts are about the problems of this run, and are no "
                "replication of the paper's. It differs from the paper as follows."
            )
        return (
            f"We replicated its three problems, with its settings and its {PAPER_PATHS:,} paths "
            "for each parameter, and we test its claims on them. We did not replicate its plotted "
            "curves point by point, because we had neither its code nor its plotted values. The "
            f"horizon of {OUR_HORIZON:,} steps, the starting state and the definition of regret "
            f"are our choices, since the paper gives none. The agent learns by {self._learning}."
        )

    @property
    def line(self) -> str:
        """The headline, with as many differences as fit on a line of the console."""
        if not self.differences:
            return f"{self.headline} The agent learns by {self._learning}."
        for count in range(len(self.differences), 0, -1):
            left = len(self.differences) - count
            start = f"{self.headline[:-1]}: {'; '.join(self.differences[:count])}"
            end = f"; and {left} more in the report." if left else "."
            if len(start + end) <= _LINE:
                break
        return textwrap.shorten(start, _LINE - len(end), placeholder=" …") + end

    @property
    def _learning(self) -> str:
        if self.likelihoods == {"joint"}:
            return "exact Bayes, where the paper multiplies two likelihoods"
        if self.likelihoods == {"product"}:
            return "the product likelihood, as printed in the paper"
        return "exact Bayes on some problems, and by the paper's product likelihood on others"


def _problems(results: Sequence[Result | RangeResult]) -> Iterator[str]:
    for result in results:
        if result.model not in PAPER_MODELS:
            yield f"{result.name} is not one of the paper's problems"
            continue
        has = "has" if result.name == result.model else f"is {result.model} with"
        for key, value in result.settings.items():
            if not _changes_nothing(result, key):
                usual = defaults(result.model)[key]
                paper = _UNSET.get(key, "none") if usual is None else setting_text(usual)
                yield f"{result.name} {has} {key} {setting_text(value)} (the paper: {paper})"
    if absent := [model for model in PAPER_MODELS if all(each.model != model for each in results)]:
        yield f"it leaves out the paper's {' and '.join(', '.join(absent).rsplit(', ', 1))}"


def _changes_nothing(result: Result | RangeResult, key: str) -> bool:
    """Whether a setting only spells out a default, as a prior of equal weights does."""
    if key not in _UNSET:
        return False
    others = {name: value for name, value in result.settings.items() if name != key}
    with warnings.catch_warnings(action="ignore"):  # given when the build began
        given, usual = (build_problem(result.model, each) for each in (result.settings, others))
    return given.fingerprint == usual.fingerprint


def _sizes(results: Sequence[Result | RangeResult]) -> Iterator[str]:
    for key, usual, words in (
        ("paths", PAPER_PATHS, f"the paper: {PAPER_PATHS:,}"),
        ("horizon", OUR_HORIZON, f"our replication: {OUR_HORIZON:,}; the paper states none"),
    ):
        values = {result.name: getattr(result, key) for result in results}
        changed = {name: value for name, value in values.items() if value != usual}
        if changed and len(set(values.values())) == 1:
            yield f"{key} is {max(changed.values()):,} ({words})"
        else:
            for name, value in changed.items():
                yield f"{key} is {value:,} for {name} ({words})"
