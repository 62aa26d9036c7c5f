"""Every number that the article's prose quotes, as macros."""

from collections.abc import Mapping, Sequence

from pmdp.claims.agreement import FALSE_ALARM
from pmdp.claims.rates import stalling_parameter
from pmdp.claims.rows import PAPER_SECONDS_PER_PATH, STEPS_IN_A_PATH
from pmdp.results.claim import VERDICTS, Claim
from pmdp.results.list_result import RESOLVED, Result
from pmdp.text.latex import macros
from pmdp.text.numerals import interval, short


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
        "ProblemNames": ", ".join(result.name for result in main),
        "ProblemCount": str(len(main)),
        "ParameterCount": str(sum(len(result.thetas) for result in main)),
        "CertifiedCount": str(sum(result.audit["certified"] for result in main)),
        "Resolved": f"{RESOLVED:.0%}",
        "ClaimCount": str(len(claims)),
        **{f"{v.title()}Count": str(sum(claim.verdict == v for claim in claims)) for v in VERDICTS},
        "FalseAlarm": f"{FALSE_ALARM:g}",
        "SmallestTail": short(min((value for value, _ in tails), default=0), 2),
        "WorstTailError": f"{max((relative for _, relative in tails), default=0):.1%}",
        "Residual": short(max(result.solution.residual.max() for result in results), 2),
    }
    if exact:
        values["DroppedMass"] = short(max(r["exact"]["dropped_mass"].max() for r in exact), 2)
    if controls:
        values |= _control(controls[0])
    return macros(values)


def switches(results: Sequence[Result], **parts: object) -> str:
    """A switch for each part of the article that a run may lack."""
    parts["Exact"] = any(result.has_exact for result in results)
    parts["Control"] = any(result.control_for for result in results)
    return "".join(
        f"\\newif\\if{name}\\{name}{'true' if on else 'false'}\n" for name, on in parts.items()
    )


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


def _control(result: Result) -> dict[str, str]:
    k, long = stalling_parameter(result), result["long"]
    end, witness = long["t"][-1], result.audit["witness"]
    error, growth = (
        [long[name][k], long[f"{name}_se"][k]] for name in ("posterior_error", "regret_growth")
    )
    return {
        "ControlName": result.name,
        "ControlFor": str(result.control_for),
        "ControlCertificate": "granted" if result.audit["certified"] else "refused",
        "ControlWitness": witness["message"] if witness else "",
        "ControlTheta": result.thetas[k],
        "ControlEnd": f"{end:,.0f}",
        "ControlScaledError": interval(end * error[0][-1], end * error[1][-1]),
        "ControlEarlierGrowth": interval(
            *(each[abs(long["t"] - end // 2).argmin()] for each in growth)
        ),
        "ControlGrowth": interval(*(each[-1] for each in growth)),
    }
