"""Two whole readings of a work: as its text has it, and as its tables say it was run.

The experiments are the second. Laying the runs of `as_written` over them gives the first.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from detdfo.analysis.replication.cells import AGREES, NOT_COMPARABLE, compare_cells, is_counted
from detdfo.analysis.replication.chance import Chance
from detdfo.analysis.replication.runs import Runs, select
from detdfo.analysis.significance import wilcoxon
from detdfo.errors import InputError
from detdfo.study.config.replication_specs import ReplicationSpec

AS_RUN, AS_WRITTEN = "as run", "as written"
ALL = "all"
AGREEMENT_COUNTS = (
    *("nontrivial", "nontrivial_agree", "nontrivial_floor", "compared", "agree", "floor"),
    *("stand_ins", "stand_ins_agree", "not_comparable", "floor_low", "floor_high"),
    *("nontrivial_floor_low", "nontrivial_floor_high", "twins_swapped", "nontrivial_twins_swapped"),
    *("quoted", "quoted_agree", "imported", "imported_agree"),
)
DEPARTURE_COUNTS = (
    *("chosen_compared", "chosen_agree", "chosen_agree_without"),
    *("held_out_compared", "held_out_agree", "held_out_agree_without"),
)


def agreement(cells: Mapping[str, pd.DataFrame], chances: Mapping[str, Chance]) -> pd.DataFrame:
    """How many numbers agree, by table and reading, and how many would with the wrong algorithm.

    Only a number that agrees trivially under every reading is left out of the non-trivial ones,
    so that the readings and their chance levels are counted over the same numbers.
    """
    trivial = pd.concat([table["trivial"] for table in cells.values()], axis=1).all(axis=1)
    records = []
    for reading, table in cells.items():
        for name in [*table["table"].unique(), ALL]:
            inside = table["table"].eq(name) | (name == ALL)
            compared = inside & (table["verdict"] != NOT_COMPARABLE)
            agree, counted = table["verdict"] == AGREES, compared & is_counted(table)
            quoted, stand_in = (
                compared & table["quoted"],
                compared & table["stand_in"] & ~table["quoted"],
            )
            record = {
                "table": name,
                "reading": reading,
                "not_comparable": (inside & ~compared).sum(),
            }
            record |= {"compared": counted.sum(), "nontrivial": (counted & ~trivial).sum()}
            record |= {"stand_ins": stand_in.sum(), "stand_ins_agree": (stand_in & agree).sum()}
            record |= {"quoted": quoted.sum(), "quoted_agree": (quoted & agree).sum()}
            imported = compared & table["imported"] & ~table["quoted"]
            record |= {"imported": imported.sum(), "imported_agree": (imported & agree).sum()}
            for prefix, chosen in (("", counted), ("nontrivial_", counted & ~trivial)):
                counts = {"agree": agree[chosen].sum(), **_by_chance(chances[reading], chosen)}
                record |= {prefix + key: count for key, count in counts.items()}
            records.append(record)
    table = pd.DataFrame(records, columns=["table", "reading", *AGREEMENT_COUNTS])
    return table.astype(dict.fromkeys(AGREEMENT_COUNTS, "Int64"))


def _by_chance(chance: Chance, chosen: pd.Series) -> dict[str, float]:
    """The chance level is the mean over the relabellings, and NaN without a second algorithm."""
    totals = chance.relabelled[chosen].sum(min_count=int(chosen.any()))
    return {
        "floor": np.round(totals.mean()),
        "floor_low": totals.min(),
        "floor_high": totals.max(),
        "twins_swapped": chance.twins_swapped[chosen].sum(),
    }


def departures(
    spec: ReplicationSpec, experiments: Mapping[str, Runs], cells: pd.DataFrame
) -> pd.DataFrame:
    """For each departure from the text: do more numbers agree with it than without, in each half?

    The halves are the odd and the even problems (or algorithms) in the published order.
    """
    records = []
    for name, departure in spec.departures.items():
        without = select(experiments, departure.experiment, departure.without)
        both = cells_with(spec, experiments, cells, departure.experiment, without)
        both = both[both["experiment"] != both["experiment_other"]]
        if is_counted(both).any():  # stand-ins count only where the departure is about them
            both = both[is_counted(both)]
        column = both[departure.split.removesuffix("s")]
        halves = column.unique()[::2], column.unique()[1::2]
        if not len(halves[1]):
            raise InputError(
                f"departure {name}: `without` covers fewer than two of the published "
                f"{departure.split}, so none can be held out; cover more, or change `split`"
            )
        chosen, held_out = (count_both(both[column.isin(half)]) for half in halves)
        wins = all(agree > without for _, agree, without in (chosen, held_out))
        lists = (", ".join(names) for names in (both["table"].unique(), *halves))
        about = (name, departure.written, departure.run, departure.split, *lists)
        records.append((*about, *chosen, *held_out, wins))
    about_columns = ("departure", "written", "run", "split", "tables", "chosen_on", "held_out")
    return pd.DataFrame(records, columns=[*about_columns, *DEPARTURE_COUNTS, "wins"])


def cells_with(
    spec: ReplicationSpec,
    experiments: Mapping[str, Runs],
    cells: pd.DataFrame,
    name: str,
    runs: Runs,
) -> pd.DataFrame:
    """The published numbers of the experiment `name`, with `_other` columns for these runs."""
    sources = spec.model_copy(update={"published": spec.sources_of(name)})
    return paired(cells, compare_cells(sources, {**experiments, name: runs}))


def fits_as_well(both: pd.DataFrame, level: float) -> bool:
    """Of `paired` cells: whether the other reading is not shown to fit worse than the main one.

    The test is Wilcoxon's, one-sided, on how many numbers agree in each published row.
    """
    counted = both[is_counted(both) & (both["verdict"] != NOT_COMPARABLE)]
    agree = counted[["verdict", "verdict_other"]] == AGREES
    rows = agree.groupby([counted[key] for key in ("table", "problem", "algorithm")]).sum()
    test = wilcoxon(rows["verdict_other"], rows["verdict"])  # a positive effect: fewer agree
    return not (test.effect > 0 and test.p_one_sided < level)


def paired(cells: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    """The published numbers that both have, with the suffix `_other` on the second's columns."""
    key = ["table", "problem", "algorithm", "statistic", "published"]
    return cells.merge(other.drop_duplicates(key), on=key, suffixes=("", "_other"))


def count_both(both: pd.DataFrame) -> tuple[int, int, int]:
    """Of `paired` cells: those compared, those that agree, and those that agree in the other."""
    agree, other = (both[["verdict", "verdict_other"]] == AGREES).sum()
    return int((both["verdict"] != NOT_COMPARABLE).sum()), agree, other
