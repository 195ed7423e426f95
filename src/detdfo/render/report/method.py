"""The section of a report that says what was run, and how it was judged."""

from collections.abc import Iterator, Sequence

from detdfo.analysis.scores import CONSTRAINED_DIGITS, has_failed, is_constrained
from detdfo.evaluation.scoring import FEASIBLE
from detdfo.render.cautions import details_of_runs
from detdfo.render.report.model import Block, Listing, Paragraph, Section
from detdfo.study.config.replication_specs import ReplicationSpec
from detdfo.study.store.results import Results
from detdfo.text.numbers import MISSING, budget, count, number, percent, plural
from detdfo.text.phrases import listed


def section(
    experiments: Sequence[Results], spec: ReplicationSpec | None, *, after_article: bool
) -> Section:
    """An article takes the place of the config's paragraphs on the method."""
    blocks: list[Block] = [_runs(experiments), _experiments(experiments), _scores(experiments)]
    for results in experiments:
        blocks += [Paragraph(text, f"In {results.name}.") for text in details_of_runs(results)]
    if spec:
        blocks = [*map(Paragraph, () if after_article else spec.method), *blocks, *_rules(spec)]
    return Section("Experiments and tests" if after_article else "Method", blocks)


def _runs(experiments: Sequence[Results]) -> Paragraph:
    runs = sum(len(results.runs) for results in experiments)
    evaluations = sum(int(results.runs["evaluations"].sum()) for results in experiments)
    algorithms = [info for results in experiments for info in results.algorithms.values()]
    stand_ins = list(dict.fromkeys(info.label for info in algorithms if info.stand_in))
    text = (
        f"The results of {plural(len(experiments), 'experiment')} hold {plural(runs, 'run')} and "
        f"{plural(evaluations, 'evaluation')}. A run is one algorithm on one problem with one "
        "seed. It ends when its budget of evaluations is spent, when it reaches the target, or "
        "when the algorithm stops. The target is a limit on the error, which is how far the "
        "objective’s value is from a known optimum."
    )
    if stand_ins:
        text += (
            f" Stand-ins, marked † in figures and tables, take the place of {listed(stand_ins)}."
        )
    if imported := list(dict.fromkeys(info.label for info in algorithms if info.imported)):
        text += f" The runs of {listed(imported)}, marked *, were made elsewhere and imported."
    return Paragraph(text, "Runs.")


def _experiments(experiments: Sequence[Results]) -> Listing:
    sizes = {"Algorithms": 1.9, "Problems": 1.6, "Seeds": 1.1, "Budget": 1.4, "Target": 1.2}
    rows = [
        (
            results.name,
            results.description or MISSING,
            *map(count, (len(results.algorithms), len(results.problems))),
            count(results.seeds),
            budget(results.budget),
            number(results.target),
        )
        for results in experiments
    ]
    return Listing.of({"Experiment": 3.5, "Subject": 6.6, **sizes}, rows, numeric=range(2, 7))


def _scores(experiments: Sequence[Results]) -> Paragraph:
    text = "Tests and ranks compare scores. A run’s score is the lowest value that it found."
    if any(results.maximised for results in experiments):
        text += " On a problem that is maximised, it is the highest."
    if any(results.target is not None for results in experiments):
        text += " Runs that reach the target tie."
    if any(map(is_constrained, experiments)):
        text += (
            f" Only points that violate no constraint by more than {number(FEASIBLE)} count, and a "
            "run with no such point ranks last. Where no target applies, the values of constrained "
            f"problems are compared to {CONSTRAINED_DIGITS} significant digits."
        )
    if any(has_failed(results.runs).any() for results in experiments):
        text += " A run that ended in an exception, a crash or a timeout ranks last."
    return Paragraph(text, "Scores.")


def _rules(spec: ReplicationSpec) -> Iterator[Paragraph]:
    if spec.published:
        yield Paragraph(
            f"A published number differs from ours if p < {spec.cell_level:g} in a test that "
            "allows for the sampling error of both sides and for one unit in the last printed "
            "place; otherwise it agrees. Means take Student’s t-test. Medians, bests and worsts "
            "take distribution-free tests on the number of runs beyond them, standard deviations "
            "a permutation test, success rates Fisher’s test, and shares of steps a z-test. For a "
            "place in a ranking or a mark of significance, p is the chance that a repeat, "
            "resampled from our runs, would print the same. Agreement is the absence of a detected "
            "difference: the tests of bests, worsts and marks have little power. The level is not "
            "corrected for the number of tests, so an exact replication could still see about "
            f"{spec.cell_level * 100:g}% of its numbers differ.",
            "Numbers.",
        )
    if spec.claims or spec.controls:
        yield Paragraph(
            "A claim is confirmed if all of its rule is met, and partly confirmed if at least half "
            "is. It is contradicted only if the runs show the opposite or no effect, and is "
            "otherwise undecided. One algorithm beats another if a two-sided rank test favours it "
            f"with p < {spec.claim_level:g}, after Holm’s correction over all the tests of that "
            "claim. In a pair, a gain is the first member beating the second, and a loss the "
            "reverse. The rank-biserial correlation measures the effect from −1 to 1, and is "
            "positive where the algorithm named first is ahead; a pair whose runs all tie counts "
            "as 0. Brackets after an effect hold its "
            f"{percent(1 - spec.claim_level)} interval, from resampling the seeds. “Own tables” "
            "says whether the published numbers themselves meet the rule.",
            "Claims.",
        )
