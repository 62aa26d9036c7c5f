# Short helpers for the rules' files and params.

import re

from pmdp.pipeline.bundle import ARTICLE, NOTEBOOK
from pmdp.pipeline.captions import caption_file, read_caption
from pmdp.pipeline.engine.guard import say
from pmdp.pipeline.engine.internals import caches_by_default, plans, rules_with
from pmdp.pipeline.engine.shown_rules import ShownRules
from pmdp.results.names import shard_file, shard_range
from pmdp.results.stamps import Stamps
from pmdp.results.store import checksum
from pmdp.pipeline.tex import missing_tex
from pmdp.pipeline.engine.wiring import drawers, job_keys
from pmdp.problem.values import require_known
from pmdp.runtime.sources import code_digest

RESULTS = experiment.results
LOGS = RESULTS / "logs"
PREFIX = str(RESULTS / "_")[:-1]  # empty if the results go into the working folder
CASES = {case.folder: case for case in experiment.cases}  # by the wildcard {problem}
MAIN = [case for case in experiment.cases if not case.control_for]
PLAYERS = experiment.players  # by the wildcard {agent}
PLAYING = {
    "part": lambda wildcards: wildcards.agent,
    "players": lambda wildcards: PLAYERS[wildcards.agent],
    "seed": experiment.seed,
}
# A bare --cache takes the slow steps. Marked for good, each would print a warning on every run.
CACHED = caches_by_default(workflow)
SHOWN_RULES = ShownRules()


def any_of(names):
    return "|".join(map(re.escape, names)) or "(?!)"


def reported(file, category, caption=None):
    """An output that `snakemake --report` shows."""
    return report(str(file), caption=caption, category=SHOWN_RULES.category(category))


def figures(*names):
    """Each figure as PDF and PNG. The rule `svg` can draw it again."""
    pdfs = [f"{PREFIX}figures/{name}.pdf" for name in names]
    pngs = [reported(f"{PREFIX}figures/{x}.png", "Figures", str(caption_file(x))) for x in names]
    return [*pdfs, *pngs]


def tables(*names):
    return [reported(f"{PREFIX}tables/{name}.tex", "Tables") for name in names]


def outputs(*of_rules, cases=None):
    """The files that rules make; for a rule with {problem}, those of each of `cases`."""
    files = [str(file) for each in of_rules for file in each.output]
    return files if cases is None else [f.format(problem=c.folder) for c in cases for f in files]


def shards_of(case):
    return [PREFIX + shard_file(case.folder, paths) for paths in case.shards()]


def agent_files(folder):
    return [f"{PREFIX}{folder}/agents/{part}.csv" for part in PLAYERS]


def settings(*names, of=CASES):
    """Params that are attributes of the job's problem: see pipeline/config/records.py."""
    return {name: lambda wildcards, n=name: getattr(of[wildcards.problem], n) for name in names}


def described(cases):
    return [case.describe() for case in cases]


def swept(*names):
    """As `settings`, for the problem under the job's value."""
    return {
        "value": lambda wildcards: wildcards.value,
        "place": lambda wildcards: SWEEPS[wildcards.problem].place(wildcards.value),
        **{name: lambda wildcards, n=name: getattr(under(wildcards), n) for name in names},
    }


def under(wildcards):
    return SWEEPS[wildcards.problem].parts[wildcards.value]


def sweep_parts(sweep):
    stems = [f"{part}/{agent}" for part in sweep.parts for agent in PLAYERS]
    stems += [f"{part}/list.audit" for part in sweep.lists]
    return [f"{PREFIX}{sweep.folder}/sweep/{stem}.json" for stem in stems]


def captions():
    """Of each figure but the single panels, by name."""
    found = {}
    for name, drawer in drawers(rules, experiment).items():
        if "/" not in name:
            with plain_messages():
                found[name] = read_caption(name, [x.removeprefix(PREFIX) for x in drawer.inputs])
    return found


def needs_article(keys):
    """Whether paper.pdf belongs to the default build: TeX is there, or a current PDF is."""
    if not plans(workflow) or not (missing := missing_tex()):
        return True
    if (RESULTS / "paper.pdf").exists() and Stamps(RESULTS, keys).is_current("article"):
        return True
    say(f"paper.pdf is not built, because {missing}")
    return False


def refuse_target(wildcards):
    with plain_messages():
        require_known([PREFIX + wildcards.file], TARGETS + SHARDS, "target")
