"""What advice to a shop adds: an account of what was read, and the checks that need a calendar."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from pmdp.advice import log_wording
from pmdp.advice.deliveries import WRONGLY_LATE
from pmdp.advice.evidence import Evidence, evidence_of
from pmdp.advice.findings import Inference, infer
from pmdp.advice.fit import FALSE_ALARMS
from pmdp.advice.logs.days import WEEKDAYS, as_date, next_opening, weekday
from pmdp.advice.logs.log import Log
from pmdp.advice.logs.till import Till
from pmdp.advice.weekdays import weekday_pattern
from pmdp.errors import InputError
from pmdp.inference.posterior import posterior_of
from pmdp.problem.base import Problem
from pmdp.problem.good import Good

WEEKDAY_ALARMS = 0.004  # of the `FALSE_ALARMS` in all


@dataclass(frozen=True)
class Read:
    """What was read of a shop's log. None stands for what the log does not show."""

    rows: int
    step: str | None  # the time that a row covers, such as "day" or "week"
    first: date | None
    last: date | None
    closed: tuple[str, ...]  # the weekdays that never have a row
    sold_out: int | None  # rows
    stock: int  # now
    good: str | None  # if one was asked for
    weekday: str | None  # if only its rows were used
    order_for: date | None  # the next such day


def of_next_weekday(problem: Problem, good: Good, log: Log | Till) -> tuple[Log | Till, date]:
    """The rows of the weekday on which the shop opens next, and the date of that day."""
    days = log.calendar.days
    if days is None:
        raise InputError(
            "advice by weekday needs a date in each row, with its year; write dates as 2025-12-31, "
            "and if their column is not found, name it with --columns date=HEADER"
        )
    if isinstance(log, Till):
        stocked = log.shelf > 0
    else:
        stocked = np.array([good.shelf(0, action) > 0 for action in problem.actions])[log.action]
    day = next_opening(days[stocked], log.calendar.until)
    log = replace(
        log, calendar=replace(log.calendar, step="day")
    )  # also if its rows are a week apart
    return log.only(weekday(days) == weekday(day)), as_date(day)


def infer_for_shop(
    problem: Problem,
    good: Good,
    log: Log | Till,
    record: Evidence,
    likelihood: str,
    random: np.random.Generator,
) -> Inference:
    """`infer`, with the further findings and notes. All tests share one chance of a false alarm."""
    level, findings, notes = FALSE_ALARMS, [], []
    if isinstance(log, Till) and not good.perishable:
        level -= WRONGLY_LATE
    if record.sales and record.days is not None:
        level -= WEEKDAY_ALARMS
        pattern = weekday_pattern(record.sales, weekday(record.days), good, WEEKDAY_ALARMS)
        if pattern and pattern.certain:
            findings.append(log_wording.weekday_pattern(pattern, good))
        elif pattern:
            notes.append(log_wording.weekday_pattern(pattern, good))
    found = infer(problem, record, likelihood, random, level)

    if log.calendar.step and log.calendar.step != "day":
        notes.append(log_wording.long_step(log.calendar.step, good))
    if isinstance(log, Till) and log.deliveries != "in time":
        notes.append(log_wording.late_deliveries(certain=log.deliveries == "late"))
    if isinstance(log, Till) and len(log.idle):
        mean = _mean_with_idle_days(problem, log, likelihood)
        notes.append(log_wording.idle_days(len(log.idle), mean))
    return replace(found, findings=findings + found.findings, notes=notes + found.notes)


def _mean_with_idle_days(problem: Problem, till: Till, likelihood: str) -> float:
    record = evidence_of(problem, till.with_idle_days())
    posterior, random = posterior_of(problem, likelihood), np.random.default_rng(record.seed)
    estimate = posterior.read(record.problem, record.seen, None, random).estimate
    assert estimate is not None  # a shop's unknowns are numbers
    return estimate[0, 0]


def what_was_read(
    good: Good, log: Log | Till, record: Evidence, name: str | None, order_for: date | None
) -> Read:
    """`name` is that of the good, if the user chose it."""
    days, first, last, sold_out = log.calendar.days, None, None, None
    if days is not None and len(days):
        first, last = as_date(days.min()), as_date(days.max())
    if sales := record.sales:
        closed = (sales.shelf == 0) & good.perishable
        sold_out = int(np.count_nonzero(sales.sold_out & ~closed))
    return Read(
        rows=record.length,
        step=log.calendar.step,
        first=first,
        last=last,
        closed=tuple(WEEKDAYS[number] for number in log.calendar.closed),
        sold_out=sold_out,
        stock=record.state,
        good=name,
        weekday=WEEKDAYS[order_for.weekday()] if order_for else None,
        order_for=order_for,
    )
