"""The `pmdp` command. Each subcommand imports what it needs, so that `--help` is instant."""

import argparse
import json
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pmdp.errors import Caveat, InputError, located, plain_messages
from pmdp.pipeline.starter import require_if_bundled, write_starters
from pmdp.problem.base import Problem
from pmdp.text.numerals import abridged

_PROBLEM_HELP = "a table or workbook, a Python file with build(), or a config"
_RUN_HELP = """\
Build the results in the current folder, on all cores. Other arguments go to Snakemake.

examples:
  pmdp run                                    the paper's experiment
  pmdp run --configfile my.yaml               with parts of the config replaced
  pmdp run --config paths=1e5 problems.admission.toll=6
  pmdp run results/admission/curves.csv       one target
  pmdp run --dry-run                          show what would run
"""


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"pmdp {version('thompson-pmdp')}")
        parser.exit()


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a subcommand, and exit with its status."""
    parser = argparse.ArgumentParser(
        prog="pmdp", description="Thompson sampling for MDPs with an unknown parameter."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        help="build the figures, tables, report and article",
        description=_RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    several: dict[str, Any] = {"action": "extend", "default": []}
    run.add_argument(
        "--configfile", "--configfiles", nargs="+", metavar="FILE", help="YAML overrides", **several
    )
    run.add_argument(
        "--config", "-C", nargs="+", metavar="KEY=VALUE", help="overrides, applied last", **several
    )
    init = commands.add_parser(
        "init",
        help="write the configs and examples that the docs use",
        description="Write the folders config/ and examples/. No file is overwritten.",
    )
    init.add_argument(
        "folder", type=Path, nargs="?", default=Path(), help="where (default: the current folder)"
    )
    check = commands.add_parser(
        "check",
        help="will Thompson sampling learn this problem?",
        epilog="Exit status: 0 certified, 1 not certified, 2 bad input.",
    )
    check.add_argument("file", type=Path, help=_PROBLEM_HELP)
    check.add_argument("--json", action="store_true", help="print everything found, for scripts")
    advise = commands.add_parser(
        "advise",
        help="from a log: the posterior, whether the model fits, and what to do now",
        epilog="Exit status: 0 the model fits, 1 it does not, 2 bad input.",
    )
    advise.add_argument("problem", type=Path, help=_PROBLEM_HELP)
    advise.add_argument(
        "log",
        type=Path,
        help="a table of state, action, reward and next_state; or a till's stock, delivered, sold",
    )
    advise.add_argument(
        "--columns",
        nargs="+",
        metavar="NAME=HEADER",
        help="columns that have other headers, such as state=level",
        **several,
    )
    advise.add_argument(
        "--good", metavar="NAME", help="one of several goods: its rows, and its problem in a config"
    )
    advise.add_argument(
        "--by",
        choices=["weekday"],
        help="for a perishable good: order for the next day from the rows of its weekday alone",
    )
    advise.add_argument(
        "--agent", default="thompson", help="who chooses, such as lookahead (default: thompson)"
    )
    advise.add_argument("--json", action="store_true", help="print everything found, for scripts")
    verify = commands.add_parser(
        "verify",
        help="are results intact, and do they agree with our own reference run?",
        epilog="Exit status: 0 if so, 1 if not.",
    )
    verify.add_argument(
        "results", type=Path, nargs="?", default=Path("results"), help="their folder"
    )
    compare = commands.add_parser(
        "compare",
        help="what differs between two runs, beyond sampling error?",
        epilog="Exit status: 0 nothing differs, 1 something does, 2 bad input.",
    )
    compare.add_argument("old", type=Path, help="a results folder")
    compare.add_argument("new", type=Path, help="another")
    compare.add_argument("--json", action="store_true", help="print everything found, for scripts")

    options, rest = parser.parse_known_args(arguments)
    if rest and options.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    with plain_messages(status=1 if options.command == "verify" else 2):
        if options.command == "run":
            from pmdp.pipeline.launch import launch

            launch(options.configfile, options.config, rest)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # as in `pmdp check FILE | head`
        sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
        if options.command == "init":
            return _init(options.folder)
        if options.command == "check":
            require_if_bundled(options.file)
            sys.exit(0 if _check(options.file, options.json) else 1)
        if options.command == "advise":
            require_if_bundled(options.problem, options.log)
            sys.exit(0 if _advise(options) else 1)
        if options.command == "compare":
            sys.exit(1 if _compare(options.old, options.new, options.json) else 0)
        sys.exit(0 if _verify(options.results) else 1)


def _init(folder: Path) -> None:
    written, kept = write_starters(folder)
    print(f"Wrote {len(written)} files into {folder / 'config'} and {folder / 'examples'}.")
    if kept:
        shown = abridged([str(file) for file in kept])
        print(f"These were there already, and are left as they are: {shown}")
    where = "" if folder == Path() else f", in {folder}"
    print(f"To try a study{where}: pmdp run --configfile examples/pond.yaml")


def _check(file: Path, as_json: bool) -> bool:
    from pmdp.claims.check.check import check

    checks = {}
    for name, (problem, likelihood) in _problems(file).items():
        with located(file if name == file.stem else f"{file}: problems.{name}"):
            checks[name] = check(problem, likelihood=likelihood)
    certified = all(each.certified for each in checks.values())
    if as_json:
        records = {name: each.to_dict() for name, each in checks.items()}
        holds = all(each.holds for each in checks.values())
        print(json.dumps({"certified": certified, "holds": holds, "problems": records}, indent=1))
    else:
        print("\n\n".join(f"{name}\n{'=' * len(name)}\n{each}" for name, each in checks.items()))
    return certified


def _advise(options: argparse.Namespace) -> bool:
    from pmdp.advice.advise import advise

    file, columns = options.problem, _columns(options.columns)
    problems = _problems(file, options.good)
    if len(problems) > 1 and options.good:
        raise InputError(
            f"{file}: has no problem named {options.good!r}; give --good one of "
            f"{', '.join(problems)}, or choose with a line such as run: [{next(iter(problems))}]"
        )
    if len(problems) > 1:
        raise InputError(
            f"{file}: has the problems {', '.join(problems)}, and advice is for one; "
            f"choose it with a line such as run: [{next(iter(problems))}], or with --good and "
            "its name, which must be that of a good in the log"
        )
    problem, likelihood = problems.popitem()[1]
    warnings.simplefilter("ignore", Caveat)
    advice = advise(
        problem,
        options.log,
        agent=options.agent,
        likelihood=likelihood,
        columns=columns,
        by=options.by,
        good=options.good,
    )
    print(json.dumps(advice.to_dict(), indent=1) if options.json else advice)
    return advice.fits


def _columns(words: list[str]) -> dict[str, str]:
    """From words such as `state=level`, which may also be joined by commas."""
    columns: dict[str, str] = {}
    for word in (part for each in words for part in re.split(r",\s*(?=\w+=)", each)):
        name, _, header = word.partition("=")
        if not header:
            raise InputError(
                f"--columns takes NAME=HEADER, in quotes if the header has spaces; got {word!r}"
            )
        if columns.setdefault(name, header) != header:
            raise InputError(f"--columns names {name} twice")
    return columns


def _problems(file: Path, good: str | None = None) -> dict[str, tuple[Problem, str]]:
    """The problems in a file, by name, each with its likelihood. Only `good`'s, if it has one."""
    from pmdp.models.catalogue import build_problem

    suffix = file.suffix.lower()
    if suffix not in (".yaml", ".yml", ".json"):
        model = "python" if suffix == ".py" else "table"
        problem = build_problem(model, {"file": str(file)})
        with warnings.catch_warnings(action="ignore"):
            again = build_problem(model, {"file": str(file)}) if model == "python" else problem
        if again.fingerprint != problem.fingerprint:
            raise InputError(f"{file}: gives a different problem each time that it is run")
        return {file.stem: (problem, "joint")}

    from pmdp.advice.logs.goods import plain_name
    from pmdp.pipeline.config.experiment import load_experiment
    from pmdp.pipeline.config.keys import problems_in
    from pmdp.pipeline.config.layers import read_layers

    layers = read_layers([file])
    settings = layers[0][1]
    own = [name for name, given in problems_in(settings).items() if given]
    if good and (named := [name for name in own if plain_name(name) == plain_name(good)]):
        settings["run"] = named
    if own:  # someone who checks a file means the problems in it
        settings.setdefault("run", own)
    if settings.get("replay") is not None:
        raise InputError(f"{file}: is a case study, with no problem; use run --configfile {file}")
    experiment = load_experiment(layers)
    cases = [case for case in experiment.problems if case.name in experiment.config["run"]]
    return {case.name: (case.problem, case.likelihood) for case in cases}


def _compare(old: Path, new: Path, as_json: bool) -> bool:
    from pmdp.review.compare import compare
    from pmdp.review.differences import differences_text

    found = compare(old, new)
    print(json.dumps(found, indent=1) if as_json else differences_text(found))
    return bool(found["differs"])


def _verify(results: Path) -> bool:
    from pmdp.review.verify import verify

    passed, lines = verify(results)
    print("\n".join(lines))
    return passed
