"""Each kind of table, on data small enough to work out by hand."""

import re
from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
from scipy import stats

from detdfo.analysis.ranks import ranks
from detdfo.analysis.scores import scored
from detdfo.errors import InputError
from detdfo.render import tables
from detdfo.render.tables.literature import lies_below
from detdfo.study.store.results import ProblemInfo

LOW, HIGH = list(range(1, 11)), list(range(21, 41, 2))


@pytest.fixture
def build(declare):
    return lambda *results, **spec: tables.build(declare(*results, **spec), "t")


def rows(table):
    """Each row as one string: *bold*, _shaded_, and ^ before a mark."""

    def text(cell):
        around = "*" * cell.bold + "_" * cell.shaded
        return around + cell.text + around[::-1] + (cell.mark and f"^{cell.mark}")

    return [" | ".join(map(text, row)) for block in table.blocks for row in block.rows]


def test_problems_compress_the_box_and_keep_remarks(made_up, build):
    facts = {"n": 3, "lower": (0, -4, -4), "upper": (4, 4, 4), "note": "Misprinted."}
    table = build(
        made_up({"p": {"a": [1]}}, optimum=None, **facts), kind="problems", experiment="e"
    )
    assert rows(table) == ["p^a | p | 3 | [0, 4] × [−4, 4]² | unknown"]
    assert table.notes == ["(a) Misprinted."]


def test_a_lucky_algorithm_that_mostly_fails_is_not_bold(made_up, build):
    values = {"p": {"a": [2, 4, 6], "lucky": [1, None, None], "never": [None] * 3}}
    results = made_up(values, stand_ins=["lucky"])
    table = build(results, kind="summary", experiment="e", digits=2, bold="mean")
    assert rows(table) == [
        "*a* | *100%* | *4.0* | *4.0* | *2.0* | *2.0* | *6.0*",
        "lucky† | 33% | 1.0 | 1.0 | – | 1.0 | 1.0",
        "never | 0% | – | – | – | – | –",
    ]
    assert table.notes[-1].startswith("† Stand-in")
    assert list(table.data["stand_in"]) == [False, True, False]


def test_values_shown_as_zero_are_equally_bold_but_exact_in_the_data(made_up, build):
    results = made_up({"p": {"a": [1e-9, 1e-9], "b": [1e-7, 2], "c": [3, 3]}})
    table = build(results, kind="summary", experiment="e", digits=2, zero_below=1e-6)
    assert rows(table)[:2] == ["a | *0* | *0* | *0* | *0* | *0*", "b | 1.0 | 1.0 | 1.4 | *0* | 2.0"]
    assert list(table.data["best"]) == [1e-9, 1e-7, 3]


def test_pairwise_bold_needs_the_corrected_p(made_up, build):
    near = [x + 3.5 for x in LOW]
    values = {"p": {"a": LOW, "b": near, "c": HIGH, "d": LOW}}
    table = build(made_up(values), kind="pairwise", experiment="e")
    p = stats.mannwhitneyu(LOW, near, method="asymptotic").pvalue
    assert p < 0.05 < 3 * p
    assert rows(table)[:3] == [
        f"1. a | {p:.3f} | *_2e-4_* | 1",
        f"2. b |  | *_2e-4_* | {p:.3f}",
        "3. c |  |  | *2e-4*",
    ]
    first = table.data.iloc[0]
    assert [first.p, first.p_one_sided, first.p_holm] == pytest.approx([p, p / 2, 3 * p])


def test_friedman(made_up, build):
    values = {"p": {"a": [1] * 9, "b": [2] * 9, "c": [3] * 9}, "q": dict.fromkeys("abc", [1] * 9)}
    table = build(made_up(values), kind="friedman", experiment="e")
    # The statistic is 18 on two degrees of freedom, so p = exp(-9).
    assert rows(table) == ["p | 1.2×10⁻⁴ | *2.5×10⁻⁴* | 1.00", "q | 1 | 1 | 0.00"]


def test_versus_shows_the_direction(made_up, build):
    values = {"p": {"worse": [x + 50 for x in HIGH], "me": HIGH, "better": LOW, "same": HIGH}}
    table = build(made_up(values), kind="versus", experiment="e", algorithm="me")
    assert [column.title for column in table.columns[1:]] == ["worse", "better", "same"]
    assert rows(table)[:3] == ["p | _+_ | − | ·", "Better (+) | 1 | 0 | 0", "Worse (−) | 0 | 1 | 0"]


def test_ranking_ties_means_below_the_target(made_up, build):
    values = {
        "p": {"a": [3, 3], "b": [1e-9, 1e-7], "c": [0, 0], "d": [0, None]},
        "easy": {"a": [0, 0], "b": [1e-7, 0], "c": [1e-8, 0], "d": [0, 0]},
    }
    results = made_up(values, target=1e-6)
    table = build(results, kind="ranking", experiment="e", places=3)
    assert rows(table) == ["p | 2 | b = c < a", "easy | 4 | –"]
    assert rows(build(results, kind="ranking", experiment="e", places=1))[0] == "p | 2 | b = …"


def test_success_counts_with_a_total_and_a_relative_tolerance(made_up, build):
    values = {"p": {"a": [100, 100.5, None], "b": [102] * 3}, "q": dict.fromkeys("ab", [100] * 3)}
    results = made_up(values, optimum=100, target=0.1)
    assert rows(build(results, kind="success", experiment="e")) == [
        "p | 2 | *33* | 0",
        "q | 2 | 100 | 100",
        "All problems |  | *67* | 50",
    ]
    options = {"show": "count", "tolerance": 0.01, "relative": True}
    counted = build(results, kind="success", experiment="e", **options)
    assert rows(counted)[-1] == "Total, of 6 |  | *5* | 3"


def test_success_is_not_zero_when_the_optimum_is_unknown(made_up, build):
    results = made_up({"p": {"a": [1]}}, optimum=None, target=1)
    assert rows(build(results, kind="success", experiment="e"))[0] == "p | 2 | –"


def test_steps_count_both_contractions(made_up, build):
    results = made_up({"p": {"nm": [1, 1]}})
    with pytest.raises(InputError, match="counts: true"):
        build(results, kind="steps", experiment="e")
    counts = {"reflections": [30, 50], "expansions": 8, "shrinks": 2}
    runs = results.runs.assign(**counts, outside_contractions=10, inside_contractions=40)
    assert rows(build(replace(results, runs=runs), kind="steps", experiment="e")) == [
        "Reflections | 40.0 | 14.1 | 40.0% | ",
        "Expansions | 8.0 | 0.0 | 8.0% | ",
        "Outside contractions | 10.0 | 0.0 | 10.0% | 20.0%",
        "Inside contractions | 40.0 | 0.0 | 40.0% | 80.0%",
        "All contractions | 50.0 | 0.0 | 50.0% | ",
        "Shrinks | 2.0 | 0.0 | 2.0% | ",
        "All steps | 100.0 | 14.1 | 100.0% | ",
    ]


def test_designs_give_no_value_or_gap_for_an_infeasible_point(made_up, build):
    results = made_up({"p": {"a": [3, 2.5]}, "q": {"a": [None] * 2}}, optimum=2, n_constraints=1)
    text = rows(build(results, kind="designs", experiment="e"))
    assert text[0] == "a | 1 | 2.5 | 2 | 0.5 | x₁ = 0.3333333 | g₁ = −0.25"
    assert text[2].startswith("a | 0 | infeasible | 2 | – |")


def test_contrast_reads_each_side_from_its_own_experiment(made_up, build):
    new = made_up({"p": {"a": LOW}, "q": {"a": HIGH}}, name="new")
    old = made_up({"p": {"a": HIGH}, "q": {"a": LOW}}, name="old")
    contrast = {"title": "New", "experiment": "new", "against": "old", "pairs": [["a", "a"]]}
    table = build(new, old, kind="contrast", contrasts=[contrast])
    assert rows(table) == ["a | *_+1.00_* | *−1.00*"]


def test_targets(made_up, build):
    # A distance of 0.9 reaches the 11 targets from 100 down to 1.
    one = made_up({"p": {"me": [5] * 8, "b": [5.9] * 8, "c": [None] * 8}}, name="one", optimum=5)
    two = made_up({"p": {"me": [5.9] * 8, "b": [5] * 8}}, name="two", optimum=5)
    table = build(one, two, kind="targets", columns={"I": "one", "II": "two"}, algorithm="me")
    assert list(table.data["share"]) == pytest.approx([1, 11 / 51, 0, 11 / 51, 1])
    assert rows(table) == [  # p = 2 / 2**8, in a family of three
        "me | *1.000* |  | 0.216 | ",
        "b | 0.216 | 0.023 (+) | *1.000* | 0.023 (−)",
        "c | 0.000 | 0.023 (+) | – | ",
    ]
    assert rows(build(one, kind="targets", columns={"I": "one"}))[1] == "b | 0.216"


@pytest.mark.parametrize(
    ("text", "optimum", "below"),
    [
        ("0.012665", 0.0126652328, False),
        ("0.01266523278", 0.0126652327883, False),  # cut short, not rounded
        ("0.0126650", 0.0126652328, True),
        ("1.724849", 1.7248523, True),
        ("2.7e-12", 2.700857e-12, False),
        ("0", 2.700857e-12, True),
        ("0", 0, False),
    ],
)
def test_printed_rounding_is_allowed_for(text, optimum, below):
    assert lies_below(text, optimum) == below


def test_literature_names_the_nearest_variant_that_could_give_a_value(made_up, build, tmp_path):
    source = tmp_path / "published.csv"
    source.write_text("problem,method,reference,best,mean,worst\nv,Theirs,7,5700,5850.0,5.9e3\n")
    listing = {"listed": "v", "problem": "dpv1-canonical", "variants": ["dpv1", "dpv2"]}
    listing |= {"algorithms": ["a"], "runs": {"e": "p"}}
    spec = {"kind": "literature", "source": source, "credit": "From X.", "listings": [listing]}
    results = made_up({"p": {"a": [6100, None]}})
    table = build(results, **spec)
    assert rows(table) == [
        "Theirs [7] | _5700_^‡ | _5850.0_^a | _5.9×10³_^b | – | – | ",
        "a | 6100.0000 | 6100.0000 | 6100.0000 | – | 6100.0000 | 50%",
    ]
    assert table.notes[0] == "From X."
    assert "(b)\xa0Possible on dpv2, optimum 5885.33" in table.notes[-1]

    source.write_text("problem,method,best\nv,Theirs,n/a\n")
    with pytest.raises(InputError, match="'n/a' in place of a number"):
        build(results, **spec)


def test_literature_keeps_the_users_sign_on_a_maximised_problem(made_up, build, tmp_path):
    source = tmp_path / "published.csv"
    source.write_text("problem,method,best,mean,worst\nv,Theirs,5.20,5.1,-7.00\n")
    listing = {"listed": "v", "problem": "p", "algorithms": ["a"], "runs": {"e": "p"}}
    results = made_up({"p": {"a": [-4, -2]}}, optimum=-5.0, maximize=True)  # its maximum is 5
    table = build(results, kind="literature", source=source, credit="", listings=[listing])
    assert [block.title for block in table.blocks] == [
        "Published: p, optimum 5",
        "This study: p, optimum 5",
    ]
    theirs, ours = rows(table)
    assert theirs.startswith("Theirs | _5.20_^‡ | _5.1_^‡ | −7.00 |")
    assert ours.startswith("a | 4.0000000 | 3.0000000 | 2.0000000 | 1.414 |")
    assert "below" not in " ".join(table.notes)


def test_a_toy_study_says_so_in_every_format(made_up, declare, tmp_path):
    study = declare(made_up({"p": {"a": [1]}}), toy=True, kind="summary", experiment="e")
    tables.write(study, "t")
    assert "not a replication" in (tmp_path / "tables/table-t.tex").read_text()
    assert "not a replication" in pd.read_csv(tmp_path / "tables/table-t.csv")["notice"][0]
    assert "not a replication" in tables.html(study, "t")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"kind": "summary", "problems": ["pmup"]}, "pump"),
        ({"kind": "versus", "algorithm": "mine"}, "no rival"),
        ({"kind": "pairwise"}, "two algorithms"),
        ({"kind": "success"}, "tolerance"),
        ({"kind": "steps"}, "counts: true"),
    ],
)
def test_a_table_that_cannot_be_made_is_refused_up_front(declare, spec, message):
    experiment = SimpleNamespace(algorithms=["mine"], problems=["pump"], target=None, counts=False)
    with pytest.raises(InputError, match=message):
        declare(experiment="e", **spec).tables["t"].check({"e": experiment})


def test_a_clean_sweep_that_cannot_be_significant_says_so(made_up, build):
    def versus(seeds):
        cells = {"me": range(seeds), "a": range(50, 50 + seeds), "b": range(90, 90 + 2 * seeds, 2)}
        results = made_up({f"p{p}": cells for p in range(13)})
        return build(results, kind="versus", experiment="e", algorithm="me")

    short, enough = versus(10), versus(11)
    assert set(short.data["outcome"]) == {"neither"} and set(enough.data["outcome"]) == {"better"}
    assert short.notes[-1].endswith("p of 0.0508. It would take 11 seeds.")  # 26 × 2 / 2¹⁰
    assert "could have been" not in " ".join(enough.notes)


@pytest.mark.parametrize(("kind", "seeds"), [("pairwise", 4), ("friedman", 6), ("errors", 4)])
def test_the_seeds_that_a_table_asks_for_are_just_enough(made_up, build, kind, seeds):
    def table(size):
        results = made_up({"p": {"a": range(1, size + 1), "b": range(50, 50 + size)}})
        return build(
            results, kind=kind, experiment="e", **{"algorithm": "a"} if kind == "errors" else {}
        )

    assert f"It would take {seeds} seeds." in " ".join(table(seeds - 1).notes)
    assert table(seeds).data["p_holm"].min() < 0.05


def test_runs_that_reach_the_target_tie_in_a_summary(made_up, build):
    results = made_up({"p": {"a": [1e-9, 3e-9], "b": [8e-9, 9e-9]}}, target=1e-8)
    assert "*" not in "".join(rows(build(results, kind="summary", experiment="e")))


def instances(made_up, errors, **keys):
    """Results on instances of BBOB's first function, from each algorithm's error on each."""
    optima = {f"bbob-f1-i{i}-n2": 394.48 * i for i in range(1, len(errors["a"]) + 1)}
    values = {
        name: {algorithm: [optimum + own[i]] for algorithm, own in errors.items()}
        for i, (name, optimum) in enumerate(optima.items())
    }
    title = "BBOB f1 Sphere, instance 1, n = 2"
    problems = {name: ProblemInfo(title, 2, optimum) for name, optimum in optima.items()}
    return made_up(values, problems=problems, **keys)


def test_instances_are_pooled_as_runs_and_measured_from_their_own_optima(made_up, build):
    results = instances(made_up, {"a": [0.001, 0.003, 0.002], "b": [1e-8] * 3}, target=1e-8)
    table = build(results, kind="summary", experiment="e", digits=2)
    assert [b.title for b in table.blocks] == ["BBOB f1 Sphere, n = 2: errors"]
    assert rows(table)[0] == "a | 0.0020 | 0.0020 | 0.0010 | 0.0010 | 0.0030"
    assert rows(build(results, kind="success", experiment="e"))[0].endswith("| 0 | *100*")
    alone = build(results, kind="summary", experiment="e", digits=2, problems="bbob-f1-i2-n2")
    assert rows(alone)[0].startswith("a | 0.0030 |")


def test_errors_has_signs_totals_and_mean_ranks(made_up, build):
    tiny = [5 + 1e-9 * k for k in range(10)]
    values = {
        "p": {"b": [5 + x for x in HIGH], "a": [5 + x for x in LOW]},
        "q": {"b": tiny, "a": [5] * 10},
    }
    assert rows(
        build(made_up(values, optimum=5), kind="errors", experiment="e", algorithm="a")
    ) == [
        "p | *5.50e0 ± 3.0e0* | 3.00e1 ± 6.1e0 +",
        "q | 0 ± 0 | 0 ± 0 =",
        "_+/=/−_ | __ | _1/1/0_",
        "_Mean rank_ | *_1.25_* | _1.75_",
    ]


@pytest.fixture
def timed(made_up):
    """With n = 2 and a budget of 100. A run that ends within 10 has reached six targets."""

    def make(runtimes, **keys):
        results = made_up({"p": {name: [9] * len(own) for name, own in runtimes.items()}}, **keys)
        texts = [text for own in runtimes.values() for text in own]
        return replace(results, runs=results.runs.assign(runtimes=texts))

    return make


def test_expected_running_times_charge_the_runs_that_miss(timed, build):
    results = timed({"a": ["1 1 1 1 1 30", "2", "1 1 1 1 1 50"], "b": ["", "", "4"]})
    table = build(results, kind="ert", experiment="e", accuracies=[100, 10])
    assert rows(table) == ["p | *1* | 204 (1/3)", "p | *90 (2/3)* | ∞"]


def test_budgets_are_exact_and_end_where_the_runs_did(timed, build):
    long = timed({"a": ["1 20 21", "20 20 100"]})
    short = replace(timed({"b": ["20"]}, name="f"), budget=20)
    table = build(long, short, kind="budgets", experiment=["e", "f"], budgets=[10, 50])
    assert (51 * table.data["share"]).tolist()[:3] == pytest.approx([2, 3, 1])
    assert rows(table) == ["a | *0.039* | *0.059*", "b | 0.020 | –"]
    assert re.findall(r"(\d+) evaluations \((.)\)", table.notes[0]) == [("100", "e"), ("20", "f")]


def test_a_contrast_of_one_algorithm_with_itself_elsewhere_says_if_it_lacks_power(made_up, build):
    ours, theirs = made_up({"p": {"a": [1, 2]}}), made_up({"p": {"a": [3, 4]}}, name="f")
    contrast = {"title": "T", "experiment": "e", "against": "f", "pairs": [["a", "a"]]}
    table = build(ours, theirs, kind="contrast", contrasts=[contrast])
    assert table.data["effect"].tolist() == [1]
    assert "It would take 4 seeds" in table.notes[-1]


def test_blocks_of_one_size_are_named_and_their_setup_is_given_once(timed, build):
    first, second = timed({"a": ["1"]}), timed({"a": ["20"]}, name="f")
    second = replace(
        second, problems={"q": second.problems["p"]}, runs=second.runs.assign(problem="q")
    )
    table = build(first, second, kind="budgets", experiment=["e", "f"], budgets=[5])
    assert [block.title for block in table.blocks] == [f"n = 2, 1 problem ({e})" for e in "ef"]
    assert table.notes[0] == "Per algorithm and problem: 1 run of at most 100 evaluations."


@pytest.mark.parametrize(
    ("spec", "row"),
    [
        ({"kind": "ranking"}, "p | 1 | b < a"),
        ({"kind": "success", "tolerance": 9}, "p | 2 | 50 | *100*"),
        ({"kind": "ert", "accuracies": [100]}, "p | 101 (1/2) | *7*"),
        ({"kind": "errors", "algorithm": "a"}, "p | 1.00e0 (1/2) | *9.00e0 ± 0 =*"),
        ({"kind": "summary", "digits": 1}, "a | 50% | 1 | 1 | – | 1 | 1"),
    ],
)
def test_a_failed_run_ranks_last_however_good_and_is_reported(timed, build, spec, row):
    results = timed({"a": ["1", "1"], "b": ["7", "7"]})
    runs = results.runs.assign(best=[1, 0, 9, 9], status=["ok", "timeout", "ok", "ok"])
    table = build(replace(results, runs=runs, release="0.9"), experiment="e", **spec)
    assert rows(table)[0] == row
    assert "a, 1 timeout in 2 runs" in table.notes[-2] == table.data["notice"].iloc[0]
    assert table.notes[-1].startswith("The results were made by detdfo 0.9")


def test_having_more_runs_is_no_advantage(made_up, build):
    solved = made_up({"p": {str(k): [0.1] * k for k in range(1, 30)}}, optimum=0.1, target=1e-8)
    assert set(build(solved, kind="ranking", experiment="e").data["rank"]) == {1}
    assert ranks(scored(solved)).nunique(axis="columns").tolist() == [1]
    table = build(made_up({"p": {"a": [1], "b": [2, 2]}}), kind="summary", experiment="e", digits=1)
    assert rows(table)[0].startswith("a | *1* |")
