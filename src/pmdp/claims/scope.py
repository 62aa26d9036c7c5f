"""Is a run the paper's experiment? If not, which settings differ?

The defaults of the built-in models are the paper's values, so an edit to `config/config.yaml`
shows as a difference too. The seed, the agents, the controls and the likelihood make none: the
paper's own likelihood is one of our two, and the rest only add to its experiment.
"""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pmdp.claims.examples import stands_for_the_paper
from pmdp.models.catalogue import PAPER_MODELS, build_problem, defaults
from pmdp.results.list_result import Result
from pmdp.results.range_result import RangeResult
from pmdp.text.numerals import setting_text

PAPER_PATHS = 5_000_000
OUR_HORIZON = 1000  # the paper states none
_LINE = 190  # characters, in the console
_LONGEST_SUBJECT = 105  # which the longest name of one problem fits
_TITLE = "Thompson sampling with uninformative actions"
_UNSET = {"prior": "a uniform one", "initial_state": "none stated"}


@dataclass(frozen=True)
class Scope:
    """How a run stands to the paper's experiment."""

    differences: list[str]
    likelihoods: set[str]
    names: list[str]  # of the problems, without the controls
    own: bool  # a study of the user's own, which has none of the paper's problems

    @classmethod
    def of(cls, results: Sequence[Result | RangeResult]) -> "Scope":
        main = [result for result in results if not result.control_for]
        own = not any(stands_for_the_paper(x.name, x.model, x.settings) for x in main)
        differences = [] if own else [*_problems(main), *_sizes(main)]
        return cls(differences, {x.likelihood for x in main}, [x.name for x in main], own)

    @property
    def title(self) -> str:
        if self.own:
            return f"Thompson sampling on {self._subject}"
        if self.differences:
            return f"{_TITLE}: an audit, with other settings than the paper's"
        return f"{_TITLE}: a replication and an audit"

    @property
    def headline(self) -> str:
        if self.own:
            return f"A study of {self._subject}."
        if self.differences:
            return "This is not the paper's experiment."
        return "This is the paper's experiment."

    @property
    def explanation(self) -> str:
        """What follows the headline in the report and the article, before any `differences`."""
        if self.own:
            return f"The agent learns by {self.learning}."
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
    def learning(self) -> str:
        """What the agent learns by."""
        if len(self.likelihoods) > 1:
            return "exact Bayes on some problems, and by the product likelihood on others"
        return "exact Bayes" if self.likelihoods == {"joint"} else "the product likelihood"

    @property
    def _learning(self) -> str:
        if self.own or len(self.likelihoods) > 1:
            return self.learning
        if self.likelihoods == {"joint"}:
            return f"{self.learning}, where the paper multiplies two likelihoods"
        return f"{self.learning}, as printed in the paper"

    @property
    def _subject(self) -> str:
        named = listing(self.names)
        return named if len(named) <= _LONGEST_SUBJECT else f"{len(self.names)} problems"


def listing(words: Sequence[str]) -> str:
    """As in "a, b and c"."""
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} and {words[-1]}"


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
        yield f"it leaves out the paper's {listing(absent)}"


def has_papers_settings(result: Result) -> bool:
    """Whether a problem is one of the paper's, however many paths and steps it is run for."""
    unchanged = (_changes_nothing(result, key) for key in result.settings)
    return result.model in PAPER_MODELS and all(unchanged)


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
