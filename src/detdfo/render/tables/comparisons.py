"""Tables of significance tests."""

from itertools import combinations

import pandas as pd

from detdfo.analysis import significance
from detdfo.analysis.pooling import pooled
from detdfo.analysis.scores import samples
from detdfo.analysis.significance import LEVEL, compare_rows, corrected, holm
from detdfo.render.frames import FrameRow, groups, records
from detdfo.render.tables import shared
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import ContrastTable, FriedmanTable, PairwiseTable, VersusTable
from detdfo.study.store.results import Results
from detdfo.text.numbers import p_value, plural, signed

SIGNS = {"better": "+", "worse": "−", "neither": "·"}


def friedman(spec: FriedmanTable, experiments: shared.ResultsByName) -> Table:
    results = pooled(experiments[spec.experiment], spec.algorithms, spec.problems)
    scores = {problem: sample.dropna() for problem, sample in samples(results).items()}
    data = pd.DataFrame({"problem": [*results.problems]})
    data["p"] = [significance.friedman(scores[problem]) for problem in results.problems]
    data["p_holm"] = holm(data["p"])
    data["effect"] = [significance.concordance(scores[problem]) for problem in results.problems]
    rows = [
        [
            Cell(shared.title(results, test.problem)),
            Cell(p_value(test.p)),
            Cell(p_value(test.p_holm), bold=test.p_holm < LEVEL),
            Cell(f"{test.effect:.2f}"),
        ]
        for test in records(data)
    ]
    columns = [Column("Problem", "l"), *map(Column, ("p", "Corrected p", "Kendall’s W"))]
    notes = [
        shared.scores_note(results),
        f"Friedman test of {plural(len(results.algorithms), 'algorithm')}, with seeds as blocks."
        f" Bold: p < {LEVEL} after Holm’s correction over the problems. W is 1 if every seed"
        " gives the same strict order, and near 0 if the order is random.",
        shared.power_note(results, "friedman", len(data)),
    ]
    return Table(columns, [RowGroup(rows)], notes, data)


def pairwise(spec: PairwiseTable, experiments: shared.ResultsByName) -> Table:
    results = pooled(experiments[spec.experiment], spec.algorithms, spec.problems)
    pairs = list(combinations(results.algorithms, 2))
    tests = tests_of(spec.test, results, results, pairs)
    families = [corrected(tests[tests["problem"] == problem]) for problem in results.problems]
    blocks = [
        RowGroup(_triangle(results, family), shared.title(results, problem))
        for problem, family in zip(results.problems, families, strict=True)
    ]
    numbers = range(2, len(results.algorithms) + 1)
    columns = [Column("", "l"), *(Column(str(index), "c") for index in numbers)]
    notes = [
        shared.scores_note(results),
        shared.test_note(spec.test, f"a problem’s {plural(len(pairs), 'pair')}")
        + " Entries are p before correction, with 3e-11 for 3×10⁻¹¹; columns are numbered as the"
        " rows. Bold: significant. Shaded as well: the row’s algorithm is the better one.",
        power_note(results, spec.test, families),
        shared.stand_in_note(results.algorithms.values()),
    ]
    return Table(columns, blocks, notes, pd.concat(families), header_in_blocks=True)


def _triangle(results: Results, family: pd.DataFrame) -> list[Row]:
    cells = {
        (test.algorithm, test.against): Cell(
            _short_p(test.p), bold=test.outcome != "neither", shaded=test.outcome == "better"
        )
        for test in records(family)
    }
    names = list(results.algorithms)
    return [
        [
            Cell(f"{index}. {shared.label(results.algorithms[row])}"),
            *(cells.get((row, column), Cell()) for column in names[1:]),
        ]
        for index, row in enumerate(names, 1)
    ]


def _short_p(p: float) -> str:
    """At most five characters or so, for fifteen columns to fit the page."""
    if p >= 0.995:
        return "1"
    if p >= 0.00095:
        return f"{p:.{2 if p >= 0.1 else 3}f}"
    return f"{p:.0e}".replace("e-0", "e-")


def versus(spec: VersusTable, experiments: shared.ResultsByName) -> Table:
    results, rivals = against_rivals(spec, experiments)
    data = corrected(tests_of(spec.test, results, results, [(spec.algorithm, r) for r in rivals]))
    rows = {
        problem: [
            Cell(shared.title(results, problem)),
            *(Cell(SIGNS[outcome], shaded=outcome == "better") for outcome in tests["outcome"]),
        ]
        for problem, tests in groups(data, "problem")
    }
    totals = [
        [
            Cell(f"{outcome.capitalize()} ({sign})"),
            *(Cell(str(sum(data["outcome"][data["against"] == r] == outcome))) for r in rivals),
        ]
        for outcome, sign in SIGNS.items()
    ]
    name = shared.label(results.algorithms[spec.algorithm])
    columns = [Column("Problem", "l")]
    columns += [Column(shared.label(results.algorithms[r]), "c", turnable=True) for r in rivals]
    notes = [
        shared.scores_note(results),
        f"{name} is significantly better (+), significantly worse (−), or neither (·). "
        + shared.test_note(spec.test, f"the table’s {plural(len(data), 'test')}"),
        power_note(results, spec.test, [data]),
        shared.stand_in_note(results.algorithms.values()),
    ]
    return Table(columns, [*shared.by_family(results, rows), RowGroup(totals)], notes, data)


def against_rivals(
    spec: VersusTable, experiments: shared.ResultsByName
) -> tuple[Results, list[str]]:
    """The results with the tested algorithm first, and the names of the others."""
    everyone = experiments[spec.experiment]
    rivals = [name for name in spec.algorithms or everyone.algorithms if name != spec.algorithm]
    return pooled(everyone, [spec.algorithm, *rivals], spec.problems), rivals


def contrast(spec: ContrastTable, experiments: shared.ResultsByName) -> Table:
    chosen = {name: pooled(results) for name, results in experiments.items()}
    titles = {
        problem: shared.title(chosen[group.experiment], problem)
        for group in spec.contrasts
        for problem in chosen[group.experiment].problems
    }
    blocks, families, shown, weak = [], [], [], []
    for group in spec.contrasts:
        ours = chosen[group.experiment]
        same = experiments[group.experiment].problems
        theirs = pooled(experiments[group.against or group.experiment], None, [*same])
        family = corrected(tests_of(spec.test, ours, theirs, list(group.pairs)))
        family.insert(0, "contrast", group.title)
        rows = []
        for (algorithm, baseline), tests in groups(family, ["algorithm", "against"]):
            pair = [ours.algorithms[algorithm], theirs.algorithms[baseline]]
            name = " against ".join(dict.fromkeys(map(shared.label, pair)))
            cells = {test.problem: _effect(test) for test in records(tests)}
            rows.append([Cell(name), *(cells.get(problem, Cell()) for problem in titles)])
            shown += pair
        blocks.append(RowGroup(rows, group.title))
        families.append(family)
        if note := power_note(ours, spec.test, [family]):
            weak.append(f"{group.title}: {note}")
    columns = [Column("Pair", "l"), *(Column(t, turnable=True) for t in titles.values())]
    notes = [
        *dict.fromkeys(map(shared.scores_note, chosen.values())),
        "Entries are rank-biserial correlations, from −1 (the first of the pair is always worse)"
        " to +1 (always better). Bold: significant. Shaded as well: the first is better. "
        + shared.test_note(spec.test, "each block"),
        *weak,
        shared.stand_in_note(shown),
    ]
    return Table(columns, blocks, notes, pd.concat(families))


def _effect(test: FrameRow) -> Cell:
    return Cell(signed(test.effect), test.outcome != "neither", shaded=test.outcome == "better")


def power_note(results: Results, test: str, families: list[pd.DataFrame]) -> str:
    """A note if no test could have been significant, and none is: ties can lower a p-value."""
    if any((family["outcome"] != "neither").any() for family in families):
        return ""
    return shared.power_note(results, test, len(families[0]))


def tests_of(
    test: str, ours: Results, theirs: Results, pairs: list[tuple[str, str]]
) -> pd.DataFrame:
    """A row for each problem and pair, of an algorithm of `ours` against one of `theirs`."""
    first = samples(ours)
    second = first if theirs is ours else samples(theirs)
    stand_in = [ours.algorithms[a].stand_in or theirs.algorithms[b].stand_in for a, b in pairs]
    records = []
    for problem in ours.problems:
        left, right = first[problem].align(second[problem], axis="index")
        a = left[[algorithm for algorithm, _ in pairs]].to_numpy().T
        b = right[[against for _, against in pairs]].to_numpy().T
        outcomes = compare_rows(test, a, b)
        records += [
            (problem, *pair, flag, *outcome)
            for pair, flag, outcome in zip(pairs, stand_in, outcomes, strict=True)
        ]
    columns = ["problem", "algorithm", "against", "stand_in", *significance.TestResult._fields]
    return pd.DataFrame(records, columns=columns)
