"""Which batches a study needs, given those that are stored already."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

from detdfo.errors import InputError
from detdfo.optimizers.registry import get_method
from detdfo.problems import get_problem
from detdfo.study.config.model import Study
from detdfo.study.planning.cases import KEY_LENGTH, Case, check_names, experiment_cases
from detdfo.study.planning.run_cache import RunCache
from detdfo.study.store.batches import block_name, cover, parse_block, read_header
from detdfo.study.user_code.dependencies import Dependencies, combined, from_json

# Rough seconds for an evaluation. They order the jobs and size the progress report, nothing more.
COMPILED_COST = 1e-7
COST_PER_VARIABLE = 2e-8
PYTHON_COST = 3e-5
_HOW_TO_ASK = "For one run, ask for results/<experiment>/<algorithm>/<problem>/seed-<seed>.json"


@dataclass(frozen=True)
class Batch:
    """The runs of a case for a block of seeds, which are one job and one file."""

    case: Case
    seeds: range
    path: Path
    stored: bool  # whether the file exists, and all its runs are valid


class Plan:
    """A study's cases and batches. Experiments that have a case in common share its runs."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.cache = RunCache(study.output / "results" / "runs")
        self.experiments = {name: experiment_cases(study, name) for name in study.experiments}
        self.cases = {c.key: c for cases in self.experiments.values() for c in cases.values()}
        self._batches: dict[str, list[Batch]] = {}

    def case(self, key: str) -> Case:
        """The case with this key, or with a folder of this name."""
        if key[:KEY_LENGTH] not in self.cases:
            raise InputError(
                f"no run of this study has the key {key}. If the config or the code changed during "
                f"the study, start it again. {_HOW_TO_ASK}"
            )
        return self.cases[key[:KEY_LENGTH]]

    cell = case  # the name that the copied rules of releases 1.0 and 1.1 call

    def batch_at(self, path: Path) -> Batch:
        """The batch to be made at a path, whose folders must be those of its key."""
        case, seeds = self.case(path.parent.name), parse_block(path.stem)
        if not path.parents[1].match(case.folder):
            raise InputError(f"the key in {path} is that of {case}. {_HOW_TO_ASK}")
        if not seeds or block_name(seeds) != path.stem:
            raise InputError(f"{path} must be named by its first and last seed, as 0-9.npz is")
        return Batch(case, seeds, path, stored=False)

    def would_replace(self, batch: Batch) -> bool:
        """Whether making a batch overwrites valid runs, as it does when the user forces it."""
        if not batch.path.exists():
            return False
        valid, _ = self.cache.scan(batch.case)
        return batch.seeds in valid and valid[batch.seeds].samefile(batch.path)

    def single_run(self, names: Mapping[str, str], *, in_block: bool = False) -> Batch:
        """The batch with the run that has this `experiment`, `algorithm`, `problem` and `seed`.

        If none is stored, it is a new one of that seed alone, or `in_block` with the usual others.
        """
        experiment, pair = names["experiment"], (names["algorithm"], names["problem"])
        check_names(self.study, experiment, *pair)
        case, number = self.experiments[experiment][pair], int(names["seed"])
        if number >= (seeds := self.study.experiments[experiment].seeds):
            raise InputError(f"{experiment} has the seeds 0 to {seeds - 1}, and not {number}")
        batch = next(batch for batch in self._cover(case) if number in batch.seeds)
        if not (batch.stored or in_block):
            alone = range(number, number + 1)
            batch = replace(batch, seeds=alone, path=batch.path.with_stem(block_name(alone)))
        return replace(batch, case=case)  # under this experiment's names

    def cost(self, key: str, block: str) -> float:
        """An estimate of the seconds that a batch takes."""
        return run_cost(self.case(key)) * len(parse_block(block))

    def batches(self, experiment: str) -> dict[tuple[str, str], list[Batch]]:
        """The batches that hold an experiment's runs, by (algorithm, problem)."""
        seeds = self.study.experiments[experiment].seeds
        return {
            names: [batch for batch in self._cover(case) if batch.seeds.start < seeds]
            for names, case in self.experiments[experiment].items()
        }

    def paths(self, experiment: str) -> dict[tuple[str, str], list[Path]]:
        return {names: [b.path for b in found] for names, found in self.batches(experiment).items()}

    def batches_of(self, experiment: str) -> list[Batch]:
        return [batch for batches in self.batches(experiment).values() for batch in batches]

    def all_batches(self) -> list[Batch]:
        return [batch for case in self.cases.values() for batch in self._cover(case)]

    def dependencies(self) -> Dependencies:
        """All that the user's code used in the study's batches, which must be stored."""
        batches = (batch for batch in self.all_batches() if batch.case.has_user_code)
        return combined(from_json(read_header(batch.path)["used"]) for batch in batches)

    @cached_property
    def _seed_counts(self) -> dict[str, list[int]]:
        """For each case's key, the number of seeds in each experiment that has the case."""
        counts = defaultdict(list)
        for name, cases in self.experiments.items():
            for case in cases.values():
                counts[case.key].append(self.study.experiments[name].seeds)
        return counts

    def _cover(self, case: Case) -> list[Batch]:
        """The batches that hold the seeds which any experiment wants of a case."""
        if case.key not in self._batches:
            stored, folder = self.cache.scan(case)
            blocks = cover(self._seed_counts[case.key], [*stored], self.study.seeds_per_job)
            self._batches[case.key] = [
                Batch(case, b, stored.get(b) or folder / f"{block_name(b)}.npz", b in stored)
                for b in blocks
            ]
        return self._batches[case.key]


def run_cost(case: Case) -> float:
    """An estimate of the seconds that a run takes if it uses its whole budget."""
    if case.has_user_code or get_method(str(case.algorithm.method)).packages:
        return case.budget * PYTHON_COST
    return case.budget * (COMPILED_COST + COST_PER_VARIABLE * _size(str(case.problem)))


@cache
def _size(problem: str) -> int:
    return get_problem(problem).n
