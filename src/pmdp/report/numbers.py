"""The numbers of a run that the article's prose quotes, as macros. See also `paper_numbers.py`."""

from collections.abc import Mapping, Sequence

from pmdp.claims.agreement import FALSE_ALARM
from pmdp.claims.proved import proved_text
from pmdp.claims.rates import stalling_parameter
from pmdp.claims.rows import PAPER_SECONDS_PER_PATH, STEPS_IN_A_PATH, answer
from pmdp.claims.scope import Scope, listing
from pmdp.claims.summary import SELF_TESTS
from pmdp.models.catalogue import BUILT_IN, defaults
from pmdp.results.claim import CONTRADICTED, SUPPORTED, VERDICTS, Claim
from pmdp.results.list_result import RESOLVED, Result
from pmdp.text.latex import escape, macros
from pmdp.text.numerals import interval, setting_text, short

_FEW_PROBLEMS = 8  # whose tables fit on a page


def number_macros(results: Sequence[Result], claims: Sequence[Claim], seed: int) -> str:
    """The macros of the problems that have a list of parameters."""
    main = [result for result in results if not result.control_for]
    controls = [result for result in results if result.control_for]
    exact = [result for result in results if result.has_exact]

    def span(key: str) -> str:
        values = sorted({getattr(result, key) for result in main})
        return " to ".join(dict.fromkeys(f"{each:,}" for each in (values[0], values[-1])))

    ends = [
        (r["tails"]["posterior_error"][:, -1], r["tails"]["posterior_error_se"][:, -1])
        for r in results
    ]
    tails = [
        (v, e / v) for value, error in ends for v, e in zip(value, error, strict=True) if v > 0
    ]
    values = {
        "Seed": str(seed),
        "Paths": span("paths"),
        "Horizon": span("horizon"),
        "LongPaths": span("long_paths"),
        "LongHorizon": span("long_horizon"),
        "AgentPaths": span("agent_paths"),
        "ProblemNames": listing([result.name for result in main]),
        "ProblemCount": str(len(main)),
        "ParameterCount": str(sum(len(result.thetas) for result in main)),
        "CertifiedCount": str(sum(result.audit["certified"] for result in main)),
        "Resolved": f"{RESOLVED:.0%}",
        "ClaimCount": str(len(claims)),
        **{f"{v.title()}Count": str(sum(claim.verdict == v for claim in claims)) for v in VERDICTS},
        "SelfTests": _self_tests(claims),
        "Proved": proved_text(results),
        "FalseAlarm": f"{FALSE_ALARM:g}",
        "SmallestTail": short(min((value for value, _ in tails), default=0), 2),
        "WorstTailError": f"{max((relative for _, relative in tails), default=0):.1%}",
        "Residual": short(max(result.solution.residual.max() for result in results), 2),
    }
    if exact:
        values["DroppedMass"] = short(max(r["exact"]["dropped_mass"].max() for r in exact), 2)
    if controls:
        values |= _control(controls[0], results, claims)
    return macros(values)


def run_macros(results: Sequence[Result], scope: Scope, agents: Sequence[str]) -> str:
    """What every run has: its title, and which parts of the article are about it."""
    controls = [result for result in results if result.control_for]
    parts = {
        "Lists": results,
        "FewProblems": len(results) <= _FEW_PROBLEMS,
        "Own": scope.own,
        "Changed": scope.differences,
        "Agents": agents,
        "Resampling": {"recurrent", "doubling"} & set(agents),
        "Exact": any(result.has_exact for result in results),
        "Control": controls,
        "ControlCloses": controls and _never_opens(controls[0]),
    }
    return switches(parts) + macros({"Title": scope.title, "Learning": scope.learning})


def switches(parts: Mapping[str, object]) -> str:
    """A switch for each part of the article that a run may lack."""
    return "".join(
        f"\\newif\\if{name}\\{name}{'true' if on else 'false'}\n" for name, on in parts.items()
    )


def bullets(texts: Sequence[str]) -> str:
    """A list, or nothing, since LaTeX refuses an empty one."""
    if not texts:
        return ""
    lines = "".join(f"\\item {escape(text)}\n" for text in texts)
    return f"\\begin{{itemize}}\\itemsep0pt\n{lines}\\end{{itemize}}\n"


def timing_macros(seconds_per_step: Mapping[str, float]) -> str:
    """Kept apart from the other macros, because times differ from run to run."""
    times = sorted(each * STEPS_IN_A_PATH * 1e6 for each in seconds_per_step.values())
    return macros(
        {
            "PathSteps": f"{STEPS_IN_A_PATH:,}",
            "PathCost": " to ".join(
                dict.fromkeys(short(each, 2) for each in (*times[:1], *times[-1:]))
            ),
            "PaperPathCost": f"{PAPER_SECONDS_PER_PATH * 1e6:,.0f}",
        }
    )


def _self_tests(claims: Sequence[Claim]) -> str:
    rows = [claim for claim in claims if claim.key in SELF_TESTS]
    if failed := list(dict.fromkeys(x.problem for x in rows if x.verdict == CONTRADICTED)):
        return f"A check failed on {listing(failed)}, so do not trust those numbers."
    passed = sum(claim.verdict == SUPPORTED for claim in rows)
    if passed < len(rows):
        return f"Of these {len(rows)} checks, {passed} passed, and the rest had too few paths."
    return "Every check passed."


def _never_opens(result: Result) -> bool:
    stall = result.audit["stall"]
    if result.model != "admission" or not stall or result.audit["assumption_2"]["holds"]:
        return False
    return (stall["state"], stall["action"]) == (0, "close")


def _control(result: Result, results: Sequence[Result], claims: Sequence[Claim]) -> dict[str, str]:
    k, long = stalling_parameter(result), result["long"]
    end, growth = long["t"][-1], [long["regret_growth"][k], long["regret_growth_se"][k]]
    witness = result.audit["witness"]
    base = next(each for each in results if each.name == result.control_for)
    change = "another model"
    if base.model == result.model and result.model in BUILT_IN:
        ours, theirs = ({**defaults(x.model), **x.settings} for x in (result, base))
        changed = [key for key in ours if setting_text(ours[key]) != setting_text(theirs[key])]
        words = [f"its {key.replace('_', ' ')} set to {setting_text(ours[key])}" for key in changed]
        change = listing(words) or "no change"
    return {
        "ControlName": result.name,
        "ControlFor": base.name,
        "ControlChange": change,
        "ControlAnswer": answer(result, claims),
        "ControlTheta": result.thetas[k],
        "ControlEnd": f"{end:,.0f}",
        # Our article does not quote these three, but a user's may.
        "ControlCertificate": "granted" if result.audit["certified"] else "refused",
        "ControlWitness": witness["message"] if witness else "",
        "ControlScaledError": interval(
            end * long["posterior_error"][k, -1], end * long["posterior_error_se"][k, -1]
        ),
        "ControlEarlierGrowth": interval(
            *(each[abs(long["t"] - end // 2).argmin()] for each in growth)
        ),
        "ControlGrowth": interval(*(each[-1] for each in growth)),
    }
