import shutil
import subprocess

import pandas as pd
import pytest
from pydantic import TypeAdapter

from detdfo.render import tables
from detdfo.study.config.model import Study
from detdfo.study.config.table_specs import TableSpec
from detdfo.study.store.results import AlgorithmInfo, ProblemInfo, Results, write_results

PAGE = r"""\documentclass[a4paper,10pt]{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage[margin=2cm]{geometry}
%s
\begin{document}
%s
\end{document}
"""


@pytest.fixture
def made_up():
    """Results from {problem: {algorithm: best values}}; None is a run with no feasible point."""

    def make(values, *, name="e", target=None, stand_ins=(), problems=None, **facts):
        runs = pd.DataFrame(
            {
                "algorithm": algorithm,
                "problem": problem,
                "seed": seed,
                "best": -1.0 if best is None else float(best),
                "violation": float(best is None),
                "evaluations": 100,
            }
            for problem, algorithms in values.items()
            for algorithm, bests in algorithms.items()
            for seed, best in enumerate(bests)
        )
        facts = {"n": 2, "optimum": 0.0, "lower": (0.0, 0.0), "upper": (1.0, 1.0)} | facts
        problems = problems or {problem: ProblemInfo(problem, **facts) for problem in values}
        designs = runs.sort_values(["violation", "best"]).drop_duplicates("problem")
        infos = [problems[problem] for problem in designs["problem"]]
        return Results(
            name=name,
            description="",
            budget=100,
            target=target,
            seeds=int(runs["seed"].max()) + 1,
            algorithms={a: AlgorithmInfo(a, stand_in=a in stand_ins) for a in runs["algorithm"]},
            problems=problems,
            runs=runs,
            designs=designs.drop(columns="evaluations").assign(
                x=[[1 / 3] * info.n for info in infos],
                g=[[-0.25] * info.n_constraints for info in infos],
            ),
        )

    return make


@pytest.fixture
def declare(tmp_path):
    """A study that has the given results stored, and one table named "t"."""

    def make(*experiments, toy=False, **spec):
        for results in experiments:
            write_results(tmp_path / "results" / results.name, results)
        table = TypeAdapter(TableSpec).validate_python({"caption": "A caption.", **spec})
        return Study.model_construct(output=tmp_path, experiments={}, toy=toy, tables={"t": table})

    return make


@pytest.fixture
def typeset(tmp_path):
    """Compile LaTeX on the manuscript's page, insist that it fits, and return the PDF's text."""
    if not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext")

    def run(body):
        (tmp_path / "page.tex").write_text(PAGE % (tables.PREAMBLE, body), encoding="ascii")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "page.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="latin-1")
        assert done.returncode == 0, done.stdout[-2000:]
        for complaint in ("Overfull", "Float too large", "Font Warning"):
            assert complaint not in done.stdout
        text = subprocess.check_output(["pdftotext", "-layout", "page.pdf", "-"], cwd=tmp_path)
        return text.decode()

    return run
