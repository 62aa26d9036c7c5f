"""figures, tables and claims → report, article and manifest"""

from pmdp.pipeline.bundle import ARTICLE, NOTEBOOK
from pmdp.pipeline.tex import missing_tex

drawn = [file for file in built_under("figures") if "/panels/" not in file]

declare(
    "report_page",
    "report.html",
    input=[*evidence, *rivals, "claims.csv", "cost.json", *(f for f in drawn if f.endswith(".png"))],
    output=["report.html"],
    params=dict(cases=described, agents=experiment.agents),
    depends=checksum(NOTEBOOK),
    seconds=5,
    megabytes=300 + memory(*cases),
)

sources = {f"paper/{file.name}": checksum(file) for file in sorted(ARTICLE.glob("*.tex"))}
article = declare(
    "article_source",
    "article.source",
    input=["cost.json"],
    output=[*sources, "paper/timing.tex"],
    depends=sources,
)
compiled = declare(
    "article",
    "article.pdf",
    input=[*article.output, *built_under("tables"), *(f for f in drawn if f.endswith(".pdf"))],
    output=["paper.pdf"],
)

wanted = list(build.steps.values())
if not build.is_current(compiled) and (missing := missing_tex()):
    wanted.remove(compiled)
    build.notes.append(f"paper.pdf was not built, because {missing}")

everything = [file for step in wanted for file in step.output]
manifest = declare(
    "manifest",
    "manifest.manifest",
    input=list(everything),
    output=["manifest.json"],
    params=dict(config=experiment.resolved(), cases=described, steps=[step.name for step in wanted]),
    seconds=1,
)
everything += manifest.output
if build.is_current(manifest):
    build.report_nothing_to_do()
