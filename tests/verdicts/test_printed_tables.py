"""Published tables, typed as they are printed."""

from dataclasses import replace

import numpy as np
import pytest

from detdfo.analysis.replication import count_cells, decide
from detdfo.analysis.replication.cells import NOT_RUN, compare_cells
from detdfo.analysis.replication.printed import precisions, with_plain_exponent
from detdfo.analysis.replication.runs import Runs
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import ReplicationSpec

SPREAD = np.linspace(-0.5, 0.5, 30)  # its standard deviation is 0.304
F1, F4 = "cec2022-f1-n10", "cec2022-f4-n10"


@pytest.fixture
def runs(made_up_results):
    def runs(values, optimum=0.0, maximize=False, imported=(), **settings):
        results = made_up_results(values, **settings)
        problems = {
            name: replace(info, n=10, optimum=optimum, maximize=maximize)
            for name, info in results.problems.items()
        }
        algorithms = {
            name: replace(info, imported="theirs/" if name in imported else None)
            for name, info in results.algorithms.items()
        }
        return Runs.of(replace(results, problems=problems, algorithms=algorithms))

    return runs


@pytest.fixture
def spec(tmp_path):
    def spec(text, not_comparable=(), kind="summary", **source):
        (file := tmp_path / "paper.csv").write_text(text)
        published = [{"kind": kind, "file": file, "experiment": "e", **source}]
        return ReplicationSpec(
            name="it", citation="It", published=published, not_comparable=not_comparable
        )

    return spec


def cells(spec, runs):
    return compare_cells(spec, {"e": runs})


def verdicts(spec, runs):
    return "".join(verdict[0] for verdict in cells(spec, runs)["verdict"])


@pytest.mark.parametrize(
    ("row", "digits", "units"),
    [
        (["1.80E+03", "8.9161", "0.0450"], None, [10, 1e-4, 1e-4]),
        (["2.1×10⁻³", "2.10 x 10^-3", "2.1 E − 03", "2.1D-3"], None, [1e-4, 1e-5, 1e-4, 1e-4]),
        (["3", "3.00417", "0"], None, [1e-5, 1e-5, 1e-12]),
        (["0.00", "1.25"], None, [0.01, 0.01]),
        (["0.0", "0.00E+00", "1.2e-09"], None, [1e-12, 1e-12, 1e-10]),
        (["1.5", "1e-05", "1.80E+03", "0.0"], 6, [1e-5, 1e-10, 10, 1e-12]),
    ],
)
def test_a_cell_has_the_digits_that_it_shows(row, digits, units):
    plain = [*map(with_plain_exponent, row)]
    values = [float(cell.replace("−", "-")) for cell in plain]
    found = [p.unit(v) for p, v in zip(precisions(plain, digits, 1e-12), values, strict=True)]
    assert found == pytest.approx(units, rel=1e-9, abs=0)


def test_three_digits_agree_where_six_would_differ(spec, runs):
    ours = runs({"p": {"a": 1803 + SPREAD}})
    assert verdicts(spec("problem,mean,std\np,1.80E+03,3.0E-01"), ours) == "aa"
    assert verdicts(spec("problem,mean,std\np,1800.00,3.0E-01"), ours) == "da"
    assert verdicts(spec("problem,mean,std\np,1.80E+03,3.0E+00"), ours) == "ad"


@pytest.mark.parametrize(
    "text",
    [
        "problem,algorithm,mean\np,jso,1.50 ± 0.30",
        "Function,Method,Mean ± Std\np,jSO,1.50±0.30 (+)",
        "problem;algorithm;avg;SD\nP;JSO;1,50;0,30",
        "problem,mean,median,std,best,worst\np,1.50,–,0.30,-,n/a",
        "problem,jSO\np,1.50E+00 +/- 3.0E-01",
    ],
)
def test_a_mean_and_a_deviation_in_the_forms_that_papers_use(spec, runs, text):
    found = cells(spec(text), runs({"p": {"jso": 1.5 + SPREAD}}))
    assert found[["table", "algorithm", "statistic", "published", "verdict"]].values.tolist() == [
        ["paper", "jso", "mean", 1.5, "agrees"],
        ["paper", "jso", "std", 0.3, "agrees"],
    ]


def test_a_table_with_a_column_for_each_algorithm(spec, runs):
    ours = runs({p: {"a": 1.5 + SPREAD, "l-shade": 5.5 + SPREAD} for p in "pq"})
    text = "problem,A,L-SHADE\np,1.5 ± 0.3,5.5 ± 0.3\nq,—,9.5 ± 0.3"
    assert verdicts(spec(text), ours) == "aaaa" + "da"


def test_a_column_of_plain_means_is_read_beside_those_with_deviations(spec, runs):
    ours = runs({"p": {"a": 1.5 + SPREAD, "b": 5.5 + SPREAD, "d": 7.5 + SPREAD}})
    text = "problem,type,runs,A,B,D,sign,other\np,unimodal,30,1.5 ± 0.3,9.5,7.5 ± 0.3,+,2.5"
    found = cells(spec(text), ours)
    assert found[["algorithm", "statistic", "verdict"]].values.tolist() == [
        *(["a", statistic, "agrees"] for statistic in ("mean", "std")),
        ["b", "mean", "differs"],
        *(["d", statistic, "agrees"] for statistic in ("mean", "std")),
        ["other", "mean", "not comparable"],
    ]
    with pytest.raises(InputError, match=r"'5.5 \(0.3\)' is not a number"):
        cells(spec("problem,A,B\np,1.5 ± 0.3,5.5 (0.3)"), ours)


def as_for_1_1(heading, rows):
    """A file in the only layout that detdfo 1.1 read. A row is `problem,algorithm,cell`."""
    lines = [f"table,problem,algorithm,{heading},mean,median,std,best,worst"]
    return "\n".join(lines + [f"1,{row},1.5,,,," for row in rows.split()])


@pytest.mark.parametrize(
    ("heading", "rows", "source"),
    [
        ("n", "p,a,30 p,b,30", {}),
        ("N", "p,a,25 p,b,25", {"runs": 25}),
        ("n", "p,a,30 p,b,10", {}),  # the runs that were feasible
        ("n", f"{F1},a,25 {F1},b,25", {}),
        ("d", "p,a,0.8 p,b,-1.2", {}),  # Cohen's
        ("variables", "p,a,real p,b,real", {}),
        ("n", "p,a,10 p,b,-", {}),
    ],
)
def test_a_file_for_1_1_may_use_the_heading_of_a_size_for_something_else(
    spec, runs, heading, rows, source
):
    ours = runs({p: {"a": 1.5 + SPREAD, "b": 1.5 + SPREAD} for p in ("p", F1)})
    assert verdicts(spec(as_for_1_1(heading, rows), **source), ours) == "aa"


@pytest.mark.parametrize(
    "text",
    [
        as_for_1_1("n", "p,a,10 p,a,30"),
        as_for_1_1("n", "p,a,10 q,a,20"),
        as_for_1_1("dim", "p,a,10 q,a,30"),
        "problem,n,D,mean\np,30,10,1.5\nq,10,30,1.5",
        "problem;n;mean\np;10,0;1,5\nq;30,0;1,5",
    ],
)
def test_a_row_of_another_size_is_never_compared(spec, runs, text):
    assert verdicts(spec(text), runs({p: {"a": 1.5 + SPREAD} for p in "pq"})) == "an"


@pytest.mark.parametrize("text", [as_for_1_1("n", "p,a,25"), "problem,n,mean\np,30,1.5"])
def test_an_n_that_may_be_a_size_or_a_count_of_runs_is_refused(spec, runs, text):
    with pytest.raises(InputError, match="If n is not the number of variables"):
        cells(spec(text), runs({"p": {"a": 1.5 + SPREAD}}))


@pytest.mark.parametrize("size", ["10.5", "inf", "0", "-10", "ten"])
def test_a_size_is_a_whole_number(spec, runs, size):
    with pytest.raises(InputError, match=f"line 2: .*whole number from 1 up, not '{size}'"):
        cells(spec(f"problem,n,mean\np,{size},1.5"), runs({"p": {"a": 1.5 + SPREAD}}))


@pytest.mark.parametrize(
    ("statistic", "right", "wrong"),
    [("mean", 1.51, 2.51), ("median", 1.51, 2.51), ("std", 0.31, 3.01), ("best", 1.01, 2.51)],
)
def test_any_one_statistic_is_tested_alone(spec, runs, statistic, right, wrong):
    ours = runs({p: {"a": 1.5 + SPREAD} for p in "pq"})
    assert verdicts(spec(f"problem,{statistic}\np,{right}\nq,{wrong}"), ours) == "ad"


@pytest.mark.parametrize("optimum", [800.0, -462.09])
def test_errors_agree_if_declared_and_are_refused_if_not(spec, runs, optimum):
    ours = runs({"p": {"a": optimum + 3.2 + SPREAD}}, optimum)
    text = "problem,mean,std\np,3.20,0.30"
    found = cells(spec(text, values="error"), ours)
    assert list(found["verdict"]) == ["agrees", "agrees"]
    assert found["reproduced"][0] == pytest.approx(3.2)
    with pytest.raises(InputError, match=r"seems to give errors.*`values: error`"):
        cells(spec(text), ours)
    assert verdicts(spec(text, values="value"), ours) == "da"
    assert verdicts(spec(f"problem,mean\np,{optimum + 9:.2f}"), ours) == "d"


def test_errors_need_an_optimum(spec, runs):
    with pytest.raises(InputError, match="needs the optimum of p"):
        cells(spec("problem,mean\np,3.2", values="error"), runs({"p": {"a": SPREAD}}, None))


def test_errors_below_the_competitions_threshold_are_alike(spec, runs):
    text = "problem,mean,std,median\nF1,0.00E+00,0.00E+00,1.68E-09"
    solved, unsolved = (runs({F1: {"a": np.full(30, 300 + gap)}}, 300.0) for gap in (1e-8, 1e-6))
    assert verdicts(spec(text, values="error"), solved) == "aaa"
    assert verdicts(spec(text, values="error"), unsolved) == "dda"


def test_a_maximised_problem_has_the_papers_sign(spec, runs):
    ours = runs({"p": {"a": -(7.5 + SPREAD)}}, optimum=-10.0, maximize=True)
    found = cells(spec("problem,mean,std,best,worst\np,7.50,0.30,8.00,7.00"), ours)
    assert set(found["verdict"]) == {"agrees"}
    assert list(found["reproduced"]) == pytest.approx([7.5, SPREAD.std(ddof=1), 8, 7])
    assert verdicts(spec("problem,mean,best\np,2.50,2.00", values="error"), ours) == "aa"


def test_rows_about_what_the_study_does_not_run_are_set_aside(spec, runs):
    ours = runs({p: {"jso": 1.5 + SPREAD, "mine": SPREAD} for p in (F1, F4)})
    rows = ["F1,10,jSO", "F1,20,jSO", "F2,10,jSO", "F1,10,EBOwithCMAR", "F1,10,PSO"]
    found = cells(spec("problem,dim,algorithm,mean\n" + ",1.5\n".join([*rows, ""])), ours)
    assert list(found["reason"]) == ["", *[NOT_RUN] * 4]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("rastrigin,jso,1\nrosenbrok,jso,1", "line 3: unknown problem.*mean 'rosenbrock'"),
        ("rastrigin,jso,1\nrastrigin,lshad,1", "line 3: unknown algorithm.*mean 'lshade'"),
        ("rastrigin,proposed,1", "unknown algorithm 'proposed'"),
        ("griewank,jso,1", "unknown problem 'griewank'"),
        ("rastrigin,jso,1\n,lshade,1", "line 3: the problem is missing"),
        ("rastrigin,,1", "the algorithm is missing"),
        ("rastrigin,jso,1 ± -2", "cannot be negative"),
        ("rastrigin,jso,1.5 (0.3)", "is not a number"),
        ("", "no numbers"),
    ],
)
def test_a_row_that_may_be_a_slip_is_refused(spec, runs, rows, message):
    ours = runs({p: {"jso": SPREAD, "lshade": SPREAD} for p in ("rastrigin", "rosenbrock")})
    with pytest.raises(InputError, match=message):
        cells(spec(f"problem,algorithm,mean\n{rows}"), ours)


def test_a_refused_name_can_be_set_aside_by_the_config(spec, runs):
    rule = {"problems": ["r"], "reason": "its formula is not given"}
    ours = runs({p: {"a": 1.5 + SPREAD} for p in "pq"})
    assert verdicts(spec("problem,mean\np,1.5\nr,1.5", [rule]), ours) == "an"


def test_a_mistyped_heading_is_not_taken_for_a_missing_statistic(spec, runs):
    with pytest.raises(InputError, match=r"'medain'. Did you mean 'median'"):
        cells(spec("problem,mean,medain\np,1,1"), runs({"p": {"a": SPREAD}}))


def test_a_rate_may_have_a_percent_sign_or_be_a_dash(spec, runs):
    ours = runs({p: {"a": 0 * SPREAD} for p in "pq"}, target=1e-6)
    assert verdicts(spec("problem,success_percent\np,100 %\nq,–", kind="success"), ours) == "a"


def test_imported_runs_are_counted_apart(spec, runs):
    ours = runs({"p": {"a": 9 + SPREAD, "b": 1.5 + SPREAD}}, imported=["b"])
    tables = decide(spec("problem,algorithm,mean\np,a,1.5\np,b,1.5"), {"e": ours})
    total = tables["agreement"].iloc[-1]
    assert list(total[["compared", "agree", "imported", "imported_agree"]]) == [1, 0, 1, 1]
    assert count_cells(tables["cells"])[:2] == (0, 1)
