"""Descriptive tables: summary statistics, rankings by mean, and counts of simplex steps."""

from dataclasses import replace

import pandas as pd

from detdfo.analysis.pooling import PooledFunction, pooled
from detdfo.analysis.ranks import exact_mean
from detdfo.analysis.scores import has_failed, is_constrained, optima, scored
from detdfo.analysis.summaries import STATISTICS, STEPS, summarise
from detdfo.errors import InputError
from detdfo.evaluation.scoring import FEASIBLE
from detdfo.problems.suites import PREFIXES
from detdfo.render.frames import FrameRow, groups, records
from detdfo.render.tables import shared
from detdfo.render.tables.model import Cell, Column, Row, RowGroup, Table
from detdfo.study.config.table_specs import RankingTable, StepsTable, SummaryTable
from detdfo.study.store.results import Results, negated
from detdfo.text.numbers import MISSING, count, number, percent

_CONTRACTIONS = ["outside_contractions", "inside_contractions"]


def summary(spec: SummaryTable, experiments: shared.ResultsByName) -> Table:
    results = pooled(experiments[spec.experiment], spec.algorithms, spec.problems)
    by_distance = [name for name in results.problems if _by_distance(spec, results, name)]
    runs, optimum = results.runs, optima(results)
    origin = optimum.where(runs["problem"].isin(by_distance), 0.0)
    tied = runs["best"] if results.target is None else runs["best"].clip(optimum + results.target)
    data, judged = (
        shared.in_order(results, summarise(replace(results, runs=runs.assign(best=best - origin))))
        for best in (runs["best"], tied)
    )
    maximised = [name for name in results.maximised if name not in by_distance]
    data = negated(data, maximised, ("mean", "median", "best", "worst"))
    constrained = is_constrained(results)
    with_shares = constrained or bool((data["feasible"] < data["runs"]).any())

    share = "Valid" if has_failed(runs).any() else "Feasible"
    columns = [Column("Algorithm", "l")]
    if with_shares:
        columns.append(Column(share))
    columns += map(Column, ("Mean", "Median", "Std. dev.", "Best", "Worst"))
    blocks = []
    for name, problem in results.problems.items():
        own = data["problem"] == name
        rows = _summary_rows(spec, results, data[own], judged[own], with_shares)
        detail = "" if problem.optimum is None else f", optimum {number(problem.signed_optimum, 7)}"
        detail += ", maximised" if problem.maximize else ""
        detail = ": errors" if name in by_distance else detail
        blocks.append(RowGroup(rows, shared.heading(results, name) + detail))
    if by_distance:
        data["measure"] = data["problem"].isin(by_distance).map({True: "distance", False: "value"})

    bold = "the lowest mean" if spec.bold == "mean" else "the lowest value of each statistic"
    if maximised:
        bold = bold.replace("lowest", "best")
    notes = [f"{shared.setup_note(results)} The standard deviation has the divisor N − 1."]
    if spec.zero_below:
        notes[0] += f" Magnitudes below {number(spec.zero_below)} are shown as 0."
    if with_shares:
        bold += ", among the algorithms with the most feasible runs"
        notes.append(
            f"A run is feasible if it found a point with a violation of at most {number(FEASIBLE)}"
            " and a finite value. Statistics are over those runs."
        )
        if share == "Valid":
            notes[-1] += " A valid run is feasible and did not fail."
    if constrained:
        notes[-1] += " The tolerance allows values slightly below the optimum."
    if len(results.algorithms) > 1:
        ties = "" if results.target is None else " Runs that reach the target tie."
        notes.append(f"Bold: {bold}, unless all are equal.{ties}")
    return Table(columns, blocks, [*notes, shared.stand_in_note(results.algorithms.values())], data)


def _by_distance(spec: SummaryTable, results: Results, name: str) -> bool:
    """Whether to show errors. A suite's arbitrary offsets would hide the differences."""
    problem = results.problems[name]
    wanted = spec.show == "distance" if spec.show else name.startswith(PREFIXES)
    return isinstance(problem, PooledFunction) or (wanted and problem.optimum is not None)


def _summary_rows(
    spec: SummaryTable,
    results: Results,
    data: pd.DataFrame,
    judged: pd.DataFrame,  # the same, with runs that reach the target made equal
    with_shares: bool,
) -> list[Row]:
    def as_shown(value: float) -> float:
        return 0.0 if abs(value) < spec.zero_below else float(f"{value:.{spec.digits}g}")

    # Comparing the values as shown makes equal-looking entries equally bold.
    shown = judged[list(STATISTICS)].map(as_shown)
    shares = data["feasible"] / data["runs"]
    contenders = shown.where(shares == shares.max(), axis="index")
    lowest = contenders == contenders.min()
    lowest &= ~lowest.all()
    rows = []
    for index, entry in data.iterrows():
        whole_row = spec.bold == "mean" and bool(lowest.at[index, "mean"])
        row = [Cell(shared.label(results.algorithms[entry["algorithm"]]), whole_row)]
        if with_shares:
            row.append(Cell(percent(entry["feasible"] / entry["runs"]), whole_row))
        for statistic in STATISTICS:
            bold = whole_row or (spec.bold == "all" and bool(lowest.at[index, statistic]))
            row.append(Cell(number(as_shown(entry[statistic]), spec.digits, pad=True), bold))
        rows.append(row)
    return rows


def ranking(spec: RankingTable, experiments: shared.ResultsByName) -> Table:
    results = pooled(experiments[spec.experiment], spec.algorithms, spec.problems)
    scores = scored(results).groupby(["algorithm", "problem"])["score"]
    means = scores.agg(lambda sample: exact_mean(sample.to_numpy()))
    data = shared.in_order(results, means.reset_index(name="mean_score"))
    data["rank"] = data.groupby("problem")["mean_score"].rank(method="min").astype(int)
    data = negated(data, results.maximised, ["mean_score"])
    best = "best" if results.maximised else "lowest"

    rows = {}
    for problem, entries in groups(data, "problem"):
        leaders = int((entries["rank"] == 1).sum())
        unranked = leaders > 1 and leaders / len(entries) > spec.blank_above
        order = MISSING if unranked else _order(results, entries, spec.places)
        rows[problem] = [Cell(shared.title(results, problem)), Cell(str(leaders)), Cell(order)]

    columns = [
        Column("Problem", "l"),
        Column("Leaders"),
        Column(f"{best.capitalize()} means, best first", "l"),
    ]
    notes = [
        shared.scores_note(results),
        f"Leaders: how many algorithms share the {best} mean. A problem is left unranked if more"
        f" than {percent(spec.blank_above)} of them do. The order within a tie (=) means nothing,"
        " and “= …” says that it goes on.",
        shared.stand_in_note(results.algorithms.values()),
    ]
    return Table(columns, shared.by_family(results, rows), notes, data)


def _order(results: Results, entries: pd.DataFrame, places: int) -> str:
    """The first places, as in "A = B < C = …"."""
    ranked = entries.sort_values("rank", kind="stable")
    ties = [
        " = ".join(shared.label(results.algorithms[name]) for name in tie["algorithm"])
        for _, tie in ranked.head(places).groupby("rank")
    ]
    goes_on = len(ranked) > places and ranked["rank"].iloc[places] <= places
    return " < ".join(ties) + (" = …" if goes_on else "")


def steps(spec: StepsTable, experiments: shared.ResultsByName) -> Table:
    results = pooled(experiments[spec.experiment], spec.algorithms, spec.problems)
    runs = results.runs.reindex(columns=["algorithm", "problem", *STEPS]).dropna()
    if runs.empty:
        raise InputError(
            f"experiment {results.name!r} has no step counts; it needs a simplex method and"
            " `counts: true`"
        )
    blocks, frames = [], []
    for (algorithm, problem), counts in groups(runs, ["algorithm", "problem"]):
        frame = _step_statistics(counts[list(STEPS)])
        frames.append(frame.assign(algorithm=algorithm, problem=problem))
        rows = [[Cell(text) for text in _step_texts(entry)] for entry in records(frame)]
        name = shared.label(results.algorithms[algorithm])
        blocks.append(RowGroup(rows, f"{name} on {shared.heading(results, problem)}"))
    columns = [Column("Accepted step", "l"), Column("Mean", group="In a run")]
    columns += [Column("Std. dev.", group="In a run"), Column("Steps", group="Share of all")]
    columns += [Column("Contractions", group="Share of all")]
    notes = [shared.setup_note(results), shared.stand_in_note(results.algorithms.values())]
    data = pd.concat(frames).set_index(["algorithm", "problem"]).reset_index()
    return Table(columns, blocks, notes, data)


def _step_statistics(counts: pd.DataFrame) -> pd.DataFrame:
    counts = counts.assign(all_steps=counts.sum(axis="columns"))
    contractions = counts[_CONTRACTIONS].sum(axis="columns")
    counts.insert(STEPS.index("shrinks"), "all_contractions", contractions)
    totals = counts.sum()
    statistics = {
        "mean": counts.mean(),
        "std": counts.std(),
        "share_of_steps": totals / totals["all_steps"],
        "share_of_contractions": totals[_CONTRACTIONS] / totals["all_contractions"],
    }
    return pd.DataFrame(statistics, index=counts.columns).reset_index(names="step")


def _step_texts(entry: FrameRow) -> list[str]:
    return [
        entry.step.replace("_", " ").capitalize(),
        count(entry.mean, 1),
        count(entry.std, 1),
        percent(entry.share_of_steps, 1),
        percent(entry.share_of_contractions, 1) if entry.step in _CONTRACTIONS else "",
    ]
