"""Words for where a log departs from the model: the advice's `findings`, and a shop's `notes`."""

import math

import numpy as np

from pmdp.advice.dispersion import Overdispersed, Underdispersed, dispersion
from pmdp.advice.evidence import Departure, Evidence, ImpossibleStep, Oversold
from pmdp.advice.logs.days import WEEKDAYS
from pmdp.advice.posterior_wording import theta_name
from pmdp.advice.weekdays import Pattern, Weekday
from pmdp.arrays import Floats
from pmdp.problem.base import Problem
from pmdp.problem.good import Good
from pmdp.text.labels import label_text

_CAUSES = {
    "unavailable": "that action is not available in that state",
    "no move": "the model has no such move",
    "outside support": "that reward is outside the support of its law",
    "no weight": "only parameters of prior weight 0 allow it",
}


def row(record: Evidence, i: int) -> str:
    """The row of `record.seen[i]`."""
    o = record.seen[i]
    return f"row {record.rows[i]} ({_pair_of(record, o)}, {_observation_of(record, o)})"


def impossible_rows(record: Evidence) -> list[str]:
    """The first rows that no parameter allows, and how many there are."""
    findings = [
        f"No parameter allows row {each.row} {_impossible(record.problem, each)}."
        for each in record.impossible
    ]
    if left_out := record.length - len(record.seen):
        rows = "row is" if left_out == 1 else "rows are"
        findings.append(f"{left_out:,} impossible {rows} left out of the posterior.")
    if left_out and record.till:
        findings.append(
            "Look in those rows for a delivery that is missing or is written on another day, and "
            "check that sold is in units, and is each day's own."
        )
    return findings


def differences(record: Evidence, chance: Floats, theta: str) -> list[str]:
    """Why the log does not fit, given the (N,) law and the name of the likeliest θ.

    That is said in the model's own terms if it can be, and otherwise by the greatest departures.
    """
    good, sales = record.problem.good, record.sales
    if good and good.demand == "poisson" and sales:
        spread = dispersion(sales)
        if isinstance(spread, Overdispersed):
            return [_overdispersed(spread, record.problem)]
        if isinstance(spread, Underdispersed):
            return [_underdispersed(spread)]
    return [_departure(record, each, theta) for each in record.departures(chance)]


def weekday_pattern(found: Pattern, good: Good) -> str:
    """Which days differ, and what to do about it."""
    busiest, quietest = _weekday(found.busiest), _weekday(found.quietest)
    claim = "Demand depends on the weekday, which the model ignores"
    if not found.certain:
        claim = "Demand may depend on the weekday, though the log is too short to be sure"
    parts = [f"{claim}: {busiest}, and {quietest}."]
    if found.quietest.mean == 0:
        name = WEEKDAYS[found.quietest.number]
        parts.append(f"If the shop is closed on {name}s, leave their sales blank.")
    if good.perishable:
        parts.append('Ask for the next day alone with --by weekday, or in Python by="weekday".')
    else:
        parts.append(
            "The option --by weekday is only for a perishable good. For one that keeps, add the "
            "rows up by week, and give thetas, capacity, orders and holding_cost for a week."
        )
    return " ".join(parts)


def capacity_reached(good: Good) -> str:
    """That the advised order fills the shelf."""
    return (
        f"This order fills the shelf to its capacity of {good.capacity:,}, so a larger one was not "
        "considered. If you can stock more, raise capacity."
    )


def long_step(step: str, good: Good) -> str:
    """That a row covers more than a day."""
    length = step if step[0].isdigit() else f"a {step}"
    text = (
        f"The rows are {length} apart, so a step is {length}: the demand, the order and "
        f"holding_cost are for {length}, and not for a day."
    )
    if good.perishable:
        text += " If each row holds the sales of a single day, they are for such a day."
    return text


def late_deliveries(*, certain: bool) -> str:
    """That deliveries seem to come after the day's sales."""
    if certain:
        return (
            "Deliveries seem to come after closing: no day sold more than it opened with, and too "
            "many sold just that. So each delivery is counted for the next day's sales. The order "
            "below must arrive before the next sales."
        )
    return (
        "Deliveries may come after closing: many days with one sold just the stock that they "
        "opened with. They are still counted for that day's sales. If they came too late for it, "
        "the estimate is too low: write each in the row of the next day, and not in its stock."
    )


def idle_days(count: int, mean: float) -> str:
    """That days without a row may have sold nothing, and the estimate if they did."""
    days = "1 missing day" if count == 1 else f"{count:,} missing days"
    return (
        f"The stock joins up across {days}, which the estimate leaves out as closed. If the shop "
        f"was open and sold nothing, mean demand is {mean:.3g}: add a row with 0 sold for each."
    )


def _weekday(day: Weekday) -> str:
    size = f"{day.mean:,.0f}" if day.mean >= 10 else f"{day.mean:.2g}"
    if day.always_sold_out:
        return f"over {size} on {WEEKDAYS[day.number]}s, which always sold out"
    return f"about {size} on {WEEKDAYS[day.number]}s"


def _impossible(problem: Problem, step: ImpossibleStep | Oversold) -> str:
    if isinstance(step, Oversold):
        return f"({step.shelf} on the shelf, {step.sold} sold): more was sold than was there"
    if step.cause == "other reward":
        cause = f"the nearest reward in the model is {step.nearest_reward:.10g}"
    else:
        cause = _CAUSES[step.cause]
    done = _pair(problem, step.state, step.action)
    return f"({done}, {_observation(problem, step.reward, step.next_state)}): {cause}"


def _departure(record: Evidence, found: Departure, theta: str) -> str:
    o, opening = found.observation, "With" if record.till else "After"
    expected = f"{found.expected:,.0f}" if found.expected >= 100 else f"{found.expected:.3g}"
    return (
        f"{opening} {_pair_of(record, o)}, the log has {_observation_of(record, o)} in "
        f"{found.count:,} of {found.visits:,} rows. "
        f"The likeliest {theta_name(record.problem)}, {theta}, "
        f"expects {expected} such rows."
    )


def _overdispersed(found: Overdispersed, problem: Problem) -> str:
    means = np.array(problem.outline.thetas)
    least = min(round(means.min(), 5), found.mean / 2)
    most = max(means.max(), math.ceil(1.5 * found.mean))
    low, high = (label_text(float(f"{x:.2g}")) for x in (least, most))
    digits = 2 if found.ratio < 1.1 else 1
    return (
        f"Sales vary {found.ratio:.{digits}f} times as much as Poisson demand allows: "
        "they are over-dispersed. Try demand: negative_binomial, with thetas: "
        f"{{between: [[{low}, 1], [{high}, {math.ceil(2 * found.ratio)}]]}}, which gives the "
        "ranges of the mean and of the variance over the mean."
    )


def _underdispersed(found: Underdispersed) -> str:
    return (
        f"Sales vary only {found.ratio:.2f} times as much as Poisson demand would. No "
        "setting allows that. Check for standing orders, and for days that sold out unrecorded."
    )


def _pair_of(record: Evidence, o: int) -> str:
    problem, m = record.problem, record.problem.observation_pair[o]
    if record.till:
        return f"{problem.states[problem.pair_state[m]]} on the shelf"
    return _pair(problem, problem.pair_state[m], problem.pair_action[m])


def _observation_of(record: Evidence, o: int) -> str:
    problem = record.problem
    if record.till:
        return f"{problem.reward[o]:.0f} sold"
    return _observation(problem, problem.reward[o], problem.next_state[o])


def _pair(problem: Problem, state: int, action: int) -> str:
    return (
        f"state {label_text(problem.states[state])}, action {label_text(problem.actions[action])}"
    )


def _observation(problem: Problem, reward: float, next_state: int) -> str:
    move = f"next state {label_text(problem.states[next_state])}"
    if not problem.rewards_seen:
        return move
    size = f"about {reward:.4g}" if problem.bins else f"{reward:.10g}"
    return f"reward {size}, {move}"
