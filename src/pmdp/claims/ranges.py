"""What the runs on a range show, in words."""

import numpy as np

from pmdp.results.range_result import RangeResult
from pmdp.text.numerals import interval, setting_text, short

LEFT_OUT = (
    "A range has no certificates, exponential rates, small posterior errors or verdicts on the "
    "paper's claims, since those are about finitely many values. The least possible regret is left "
    "out too."
)
_OF_RANGE = ("thetas", "prior")


def range_answer(result: RangeResult) -> str:
    """A line on whether Thompson sampling learns."""
    return result.record["summary"][0]


def range_findings(result: RangeResult) -> str:
    """A paragraph."""
    record, predicted = result.record, result.predicted("thompson")
    found, first, last = record["agents"]["thompson"], record["slope_from"], record["slope_to"]
    words = [_losses(result)] if result.listed else [_setting(result), *record["summary"][:-1]]
    words.append(
        f"Under the continuous prior, from t = {first:,} to {last:,}, the regret of Thompson "
        f"sampling rises by {interval(found['slope'], found['slope_se'])} for each unit of "
        "log t."
    )
    if predicted is None:
        if result.listed:
            words += record["summary"][:2]
    elif result.agrees("thompson"):
        words.append(f"That agrees with the predicted c = {short(predicted)}.")
    else:
        words.append(
            f"That is {'above' if found['slope'] > predicted else 'below'} the predicted "
            f"c = {short(predicted)}, which is a limit: it applies once the posterior is "
            "narrow beside the intervals between cuts. A greater long_horizon shows the "
            "approach."
        )
    if record["cut_short"]:
        words.append(
            "The run ends there, because with several unknowns the points that stand for the "
            "prior cannot resolve a narrower posterior."
        )
    if record["cut_short"] and last < result.horizon:
        words.append("Past that step, the regrets of any agents that are compared are too low.")
    return " ".join(words)


def _setting(result: RangeResult) -> str:
    given = (f"{k} {setting_text(x)}" for k, x in result.settings.items() if k not in _OF_RANGE)
    ends = zip(*np.reshape(result.record["between"], (2, -1)).tolist(), strict=True)
    span = " and ".join(f"from {setting_text(a)} to {setting_text(b)}" for a, b in ends)
    return (
        f"The model is {', '.join([result.model, *given])}. θ runs {span}, and its prior is "
        f"{result.record['prior']}."
    )


def _losses(result: RangeResult) -> str:
    losses, (low, high) = result.table("grid_loss"), result.record["between"]
    where = f"of the true values from {short(low)} to {short(high)}"
    if not losses.loss.any():
        return f"With the listed values, none {where} ends on a wrong policy."
    worst = losses.loc[losses.loss.idxmax()]
    sure, possible = (f"{(losses[key] > 0).mean():.0%}" for key in ("least_loss", "loss"))
    share = sure if sure == possible else f"{sure} to {possible}, depending on luck,"
    return (
        f"With the listed values, {share} {where} end on a wrong policy for ever. That loses "
        f"{short(losses.loss.mean(), 2)} a step on average over the range, and up to "
        f"{short(worst.loss, 2)}, at θ = {short(worst.theta)}."
    )
