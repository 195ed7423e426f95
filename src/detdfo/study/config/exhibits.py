"""Figures, tables and verdicts, checked against the experiments that they read."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from detdfo.errors import InputError, unknown
from detdfo.study.config.figure_specs import Sweep
from detdfo.study.config.patterns import select

if TYPE_CHECKING:
    from detdfo.study.config.model import Study


def settle(study: Study, spec: Any, *keys: str) -> Any:
    """The spec found at `keys`, checked and with its patterns expanded."""
    with study.source.blame(*keys):
        for experiment in spec.experiments():
            if experiment not in study.experiments:
                raise unknown("experiment", experiment, study.experiments)
        for file in spec.files():
            if not file.exists():
                raise InputError(f"there is no file {file}")
        if spec.needs_replication and not study.replication:
            raise InputError("this kind needs the study to have a `replication:` section")
        spec = spec.model_copy(update=_selections(study, spec))
        spec.check(study.experiments)
        if isinstance(spec, Sweep):
            _check_sweep(study, spec)
    return spec


def _check_sweep(study: Study, spec: Sweep) -> None:
    shown = set(spec.algorithms or study.experiments[spec.experiment].algorithms)
    swept = [k for k, a in study.algorithms.items() if a.sweep and shown & set(study.swept(k))]
    if spec.algorithm not in swept:
        raise unknown("swept algorithm", spec.algorithm, swept)
    if spec.option not in (None, *(options := study.algorithms[spec.algorithm].sweep)):
        raise unknown("swept option", spec.option, options)


def _selections(study: Study, spec: Any) -> dict[str, tuple[str, ...]]:
    experiments = [study.experiments[name] for name in spec.experiments()]
    selections = {}
    for kind, spell in (("algorithm", study.swept), ("problem", lambda name: [name])):
        if patterns := getattr(spec, f"{kind}s", None):
            choices = dict.fromkeys(name for e in experiments for name in getattr(e, f"{kind}s"))
            selections[f"{kind}s"] = select(kind, patterns, choices, spell)
    return selections
