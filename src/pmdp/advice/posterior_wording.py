"""What a posterior and the test of fit have found, in words."""

import numpy as np

from pmdp.advice.fit import Beyond, Change, Hint, Tilt
from pmdp.arrays import Floats
from pmdp.inference.caveats import Conflict, Doubt, Leaning, PriorEdge, TooCoarse
from pmdp.inference.estimate import unknown_names
from pmdp.problem.base import Problem
from pmdp.text.labels import label_text


def theta_name(problem: Problem) -> str:
    """What sentences call θ as a whole."""
    if problem.good is None:
        return "theta"
    return (
        "mean demand" if problem.good.demand == "poisson" else "demand (mean, variance over mean)"
    )


def as_rows(problem: Problem, estimate: Floats) -> list[tuple[str, ...]]:
    """A table for people, to about a hundredth of each standard deviation."""
    rows: list[tuple[str, ...]] = [("unknown", "mean", "sd", "95% interval")]
    for name, (mean, sd, *ends) in zip(unknown_names(problem), estimate, strict=True):
        digits = int(np.clip(np.log10((abs(mean) + sd) / (sd + 1e-300) + 1), 0, 7)) + 3
        middle, low, high = (f"{x:.{digits}g}" for x in (mean, *ends))
        rows.append((name, middle, f"{sd:.3g}", f"{low} to {high}"))
    return rows


def doubt_text(problem: Problem, doubt: Doubt) -> str:
    """A reason not to take the posterior at face value, and what to do about it."""
    if isinstance(doubt, Leaning):
        side, beyond = ("high", "above") if doubt.high else ("low", "below")
        return (
            f"The posterior of {unknown_names(problem)[doubt.unknown]} leans on the {side} end of "
            f"its range, {label_text(doubt.end)}. If it can lie {beyond} that, widen the range: "
            "the estimate takes the end for granted."
        )
    if isinstance(doubt, PriorEdge):
        return (
            f"The posterior of {unknown_names(problem)[doubt.unknown]} leans on the edge of the "
            f"prior's support, {doubt.edge:.4g}, while the log alone points to "
            f"{doubt.likeliest:.3g}. The prior rules out all {'above' if doubt.high else 'below'} "
            "that edge: check its arguments, of which loc shifts it and scale stretches it."
        )
    if isinstance(doubt, Conflict):
        return (
            f"The prior and the log conflict: the log strongly favours {theta_name(problem)} "
            f"{doubt.likeliest}, but the prior overrules it. Unless you are that sure of the "
            "prior, widen it."
        )
    if isinstance(doubt, TooCoarse):
        low, high = map(_typed, doubt.ends)
        return (
            "The grid of thetas is coarser than the log can resolve: the log places "
            f"{unknown_names(problem)[doubt.unknown]} to within about {doubt.within:.2g}, but the "
            f"values listed there are {doubt.step:.3g} apart. If the truth may be none of them, "
            f"this posterior is too sure, and may be wrong. Use thetas=pmdp.between({low}, "
            f"{high}), or in a config thetas: {{between: [{low}, {high}]}}."
        )
    return (
        "The posterior could not be resolved, so this estimate is rough. That happens if the log "
        "pins down some combination of the unknowns far more closely than each of them, or if the "
        "law jumps. Fix one of the unknowns in the model, or narrow the range."
    )


def hint_text(problem: Problem, hint: Hint) -> str:
    """What the likeliest alternative to a model that does not fit suggests."""
    if isinstance(hint, Change):
        name = theta_name(problem)
        return (
            f"The parameter may have changed: rows before about {hint.row} favour {name} "
            f"{hint.before}, and later rows {name} {hint.after}."
        )
    if isinstance(hint, Tilt):
        return (
            f"The log leans from theta {hint.theta} {'towards' if hint.towards else 'away from'} "
            f"theta {hint.other}: the truth may lie between the parameters, or beyond them."
        )
    if isinstance(hint, Beyond):
        where = f"{'above' if hint.above else 'below'} {label_text(hint.end)}, beyond every value"
    else:
        low, high = label_text(hint.low), label_text(hint.high)
        where = f"between {low} and {high}, and is none of the values"
    unknowns = unknown_names(problem)
    which = f", for {unknowns[hint.unknown]}," if len(unknowns) > 1 else ""
    return (
        f"The log suggests that{which} the truth lies {where} listed. A range, from "
        "pmdp.between, allows any value."
    )


def ruled_out_text(closest: str, row: str) -> str:
    return (
        f"Every parameter is ruled out by some row. Theta {closest} comes closest, but does not "
        f"allow {row}."
    )


def _typed(point: Floats) -> str:
    texts = ", ".join(map(label_text, point.tolist()))
    return texts if len(point) == 1 else f"[{texts}]"
