"""A study's own article: its numbers, its findings, its Markdown and its mistakes."""

import re
import shutil
import subprocess
import textwrap
from pathlib import Path

import pytest

from detdfo.errors import InputError
from detdfo.render import report
from detdfo.study.planning.plan import Plan
from detdfo.workflow.internals import Job
from detdfo.workflow.records import BuildRecords

DOCS = Path(__file__).parents[3] / "docs" / "article.md"
FIGURE = {"kind": "distribution", "experiment": "my_runs"}
FINDING = """# Results

{% set duel = experiment("my_runs").duels([("abc-advm", "abc")]) %}
{% finding duel.tests == 1,
           duel.wins > duel.losses %}
The twin is ahead on {{ duel.wins | words }} problem.
{% endfinding %}
"""
EVERYTHING = """By *nobody*

# First

{{ study.title }}. See [](#figure-b), [](#figure-a), [](#figure-2.1), [](#table-mine),
[](#table-t_1), [](#table-2.10b), [](#on-C_1), [the table](#table-2.10) and <https://x.org/a_b%20c#d>.

![](#figure-b)

Table mine: Claims **by** name.

| Claim | Seeds |
|---|-:|
| {{ claims.one(claim="C_1").statement }} | {{ 100 * experiment("my_runs").seeds }} |

```math
\\alpha = \\frac{1}{2} \\sum_i x_i^2
```

## Steps

> 1. One `a_b`
>    - {{ 1 / 3 }}

---

# Appendix
"""


@pytest.fixture(scope="module")
def written(build):
    built = build(figures={"2.1": FIGURE, "a": FIGURE, "b": FIGURE})

    def written(source, **changes):
        path = built.path("article.md.j2")
        path.write_bytes(source if isinstance(source, bytes) else source.encode())
        return built.rewrite(article=path, **changes)

    return written


def test_a_finding_that_holds_is_printed_in_both_reports(written):
    for text in written(FINDING).both:
        assert "The twin is ahead on one problem." in text
        assert "published numbers that can be compared" not in text  # the generic opening


def test_a_finding_that_fails_stops_the_build_and_leaves_the_reports(written):
    built = written(FINDING)
    before = built.both
    with pytest.raises(InputError) as error:
        written(FINDING.replace('"abc-advm", "abc"', '"abc", "abc-advm"'))
    assert re.findall(r"line (\d+)", str(error.value)) == ["5"]
    assert "duel.wins > duel.losses" in str(error.value)
    assert "The twin is ahead on no problem." in str(error.value)
    assert built.both == before


def test_a_toy_study_withholds_findings_whether_or_not_they_hold(written):
    source = FINDING + "\n{% finding 1 / 0 %}\nImpossible.\n{% endfinding %}\n\nPlain.\n"
    for text in written(source, toy=True).both:
        assert text.count("is withheld") == 1
        assert "Plain." in text
        assert "ahead on one" not in text and "Impossible" not in text


def test_a_released_finding_on_the_former_floor_is_withdrawn_and_the_rest_builds(written):
    source = """{% set summaries = agreement(table="7") %}
{% finding summaries.column("nontrivial_agree").sum() > 2 * summaries.column("nontrivial_floor").sum() %}
Far above the floor.
{% endfinding %}

"""  # noqa: E501 (as it was released)
    for text in written(source + FINDING).both:
        assert "is withdrawn" in text and "Far above" not in text and "ahead on one" in text


def test_an_equation_is_tex_on_paper_and_an_outline_on_the_web(written):
    built, tex = written(EVERYTHING), r"\alpha = \frac{1}{2} \sum_i x_i^2"
    assert rf"$\displaystyle {tex}$" in built.tex
    assert re.search(rf'aria-label="{re.escape(tex)}".*<path d="M[-\dMLQC ]{{500,}}"', built.html)


def test_exhibits_are_numbered_and_values_stay_text(written, awkward):
    page = written(EVERYTHING).page
    links = "Figure 1, Figure A.1, Figure 2.1, Table 1, Table A.1, Table 2.10b, C_1, the table"
    assert f"{awkward}. See {links} and https://x.org/a_b c#d." in page.text
    for caption in "Figure 1.", "Figure A.1.", "Table 1. Claims by name.", "Table A.1. Summary":
        assert page.text.count(caption) == 1
    assert f"{awkward}3,000" in page.text and "0.333" in page.text
    assert len(page.ids) == len(set(page.ids))
    assert {a[1:] for a in page.addresses if a.startswith("#")} <= set(page.ids)


@pytest.mark.skipif(not (report.find_engine() and shutil.which("pdftotext")), reason="needs TeX")
def test_the_pdf_says_the_same(written, awkward, capsys):
    built = written(EVERYTHING)
    report.compile_pdf(built.study)
    assert re.findall(".*(?:Overfull|undefined|multiply).*", capsys.readouterr().out) == []
    pdf = built.path("manuscript.pdf")
    text = " ".join(subprocess.check_output(["pdftotext", pdf, "-"], encoding="utf-8").split())
    assert f"{awkward}. See Figure 1, Figure A.1, Figure 2.1, Table 1, Table A.1," in text
    order = ["Table 1. Claims", "Appendix", "Figure A.1. ", "Table 2.10b. ", "Table A.1. Summary"]
    assert sorted(order, key=text.index) == order


def test_an_edit_makes_the_reports_out_of_date(written):
    study = written("One").study

    records, job = BuildRecords(Plan(study)), Job("write_manuscript", {}, ())
    study.article.write_text("One")
    records.write(job)
    assert records.is_current(job)
    study.article.write_text("Two")
    assert not records.is_current(job)


def test_a_file_saved_on_windows_gives_the_same_reports(written):
    expected = written(EVERYTHING).both
    assert written(EVERYTHING.replace("\n", "\r\n").encode("utf-8-sig")).both == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("\n{{ nothing }}", "line 2: 'nothing' is undefined"),
        ("\n\n{% finding true %}", "line 3: .*endfinding"),
        ("{% finding %}x{% endfinding %}", "line 1: unexpected"),
        ("\n{{ experiment('my_run').seeds }}", "line 2: .*experiment.*my_runs"),
        ("{{ experiment('my_runs').scores('abd', 'rastrigin') }}", "algorithm 'abd'.*'abc'"),
        ("{{ claims.one(claim='C9') }}", "0 rows match"),
        ("{{ cells(tabel='7') }}", "column.*table"),
        ("[](#table-t1)", "link target.*table-t_1"),
        ("![](#figure-c)", "figure 'c'"),
        ("![](#figure-a)\n\n![](#figure-a)", "placed twice"),
        ("See ![](#figure-a)", "a figure within other text"),
        ("> ![](#figure-a)", "a figure within other text"),
        ("```\nx\n```", "a code block"),
        ("```math\n\\frak{\n```", "cannot set the equation"),
        ("---\n\ntext", "must begin with a heading"),
        ("é".encode("cp1252"), "not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_file(written, source, message):
    with pytest.raises(InputError, match=f"article.md.j2.*{message}"):
        written(source)


def test_the_example_in_the_docs(written):
    [example] = re.findall(r"```jinja\n(.*?)```", DOCS.read_text(encoding="utf-8"), re.DOTALL)
    source = textwrap.dedent(example).replace('"de", "mine"', '"abc-advm", "abc"')
    text = written(source.replace("demo", "my_runs")).page.text
    assert "ran 30 times" in text and "wins 1 of 1 " in text


def test_the_filters_print_what_the_docs_say(written):
    rows = re.findall(r"^\| `(\{\{.*\}\})` \| (.*) \|$", DOCS.read_text(encoding="utf-8"), re.M)
    sources, printed = zip(*rows, strict=True)
    text = written("# Filters\n\n" + "; ".join(sources).replace("\\|", "|")).page.text
    assert "; ".join(printed) in text
