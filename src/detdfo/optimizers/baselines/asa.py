"""Adaptive simulated annealing (Ingber's method in its textbook form), without re-annealing."""

import math

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator, evaluate
from detdfo.native.arrays import Vector, clip, copy
from detdfo.native.jit import inlined, jitable, kernel
from detdfo.native.random import Random, symmetric, uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.members import Members, initialize
from detdfo.optimizers.solver import Solver

SAMPLES = 5  # points that set the first temperature of acceptance
LEAST_TEMPERATURE = 1e-18


class Asa(Solver):
    """Adaptive simulated annealing, in its textbook form and without re-annealing.

    One point takes random steps, whose lengths are close to log-uniform between a temperature T and
    the box's width. At trial k, T has fallen by the factor exp(−ck^(1/n)), where the two options
    set c. Five random points set the first temperature for accepting a worse point, and the best of
    them is the start.

    Use it to repeat the thesis's comparison.

    Source: Ingber, with that method's usual defaults.
    """

    temperature_ratio: float = Field(1e-5, gt=0, lt=1)
    """The factor by which the temperature falls within `anneal_scale` trials."""

    anneal_scale: float = Field(100.0, ge=1)
    """The number of trials in which the temperature falls by `temperature_ratio`."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = AsaState(
            samples=Members.create(run, SAMPLES),
            trial=np.zeros(run.n),
            cooling=-math.log(self.temperature_ratio) * self.anneal_scale ** (-1 / run.n),
        )
        run_asa(run, state, Random.seeded(rng))


class AsaState(Struct):
    samples: Members
    trial: Vector
    cooling: float  # c


@kernel
def run_asa(run: Evaluator, asa: AsaState, rng: Random) -> None:
    """Trials cool the temperature of the steps, and acceptances that of Metropolis's test."""
    samples = asa.samples
    initialize(run, samples, rng)
    x, value = samples.x[samples.best], samples.value[samples.best]
    clip(x, run.lower, run.upper)
    first_temperature = typical_size(samples.value)
    trials = acceptances = 0
    while True:
        trials += 1
        generate(run, asa.trial, x, max(cooling_factor(asa, trials), LEAST_TEMPERATURE), rng)
        tried = evaluate(run, asa.trial)
        temperature = first_temperature * cooling_factor(asa, acceptances)
        if tried <= value or uniform(rng) < math.exp((value - tried) / temperature):
            copy(x, asa.trial)
            value = tried
            acceptances += 1


@jitable
def typical_size(values: Vector) -> float:
    """The mean magnitude of the finite values, or 1 if that says nothing."""
    total, count = 0.0, 0
    for k in range(len(values)):
        if values[k] < math.inf:
            total += abs(values[k])
            count += 1
    return total / count if 0.0 < total < math.inf else 1.0


@jitable
def cooling_factor(asa: AsaState, steps: int) -> float:
    return math.exp(-asa.cooling * steps ** (1.0 / len(asa.trial)))


@inlined
def ingber_step(phi: float, temperature: float) -> float:
    """sgn(φ)·T·((1 + 1/T)^|φ| − 1): a share of the box's width, for φ uniform on (−1, 1)."""
    return math.copysign(temperature * math.expm1(abs(phi) * math.log1p(1.0 / temperature)), phi)


@jitable
def generate(run: Evaluator, trial: Vector, x: Vector, temperature: float, rng: Random) -> None:
    """Step in every variable, by a length that is near log-uniform from T to the box's width."""
    for j in range(len(x)):
        while True:
            share = ingber_step(symmetric(rng), temperature)
            trial[j] = x[j] + share * (run.upper[j] - run.lower[j])
            if run.lower[j] <= trial[j] <= run.upper[j]:
                break
