"""Simulated annealing with the fast schedule of `scipy.optimize.anneal`, which SciPy has dropped.

It is written from the formulas and defaults in that function's documentation and source. The one
difference is that a trial is clipped to the box, which SciPy's could leave.
"""

import math

import numpy as np
from pydantic import Field

from detdfo.evaluation.evaluator import Evaluator, evaluate
from detdfo.native.arrays import Vector, clip, copy
from detdfo.native.jit import jitable, kernel
from detdfo.native.random import Random, symmetric, uniform
from detdfo.native.struct import Struct
from detdfo.optimizers.baselines.asa import ingber_step
from detdfo.optimizers.members import Members, initialize
from detdfo.optimizers.solver import Solver

SAMPLES = 50  # uniform points, whose range of values sets the first temperature
FIRST_TEMPERATURE = 1.5  # times that range
COOLING = math.exp(-1.0)  # c = m·exp(−n·quench), with all three at their default of 1
FINAL_TEMPERATURE = 1e-12
MOST_COOLINGS = 400
FROZEN = 1e-6  # the relative change of f, over the latest coolings, at which the run ends
COOLINGS_COMPARED = 4


class Anneal(Solver):
    """Simulated annealing with the fast schedule of the `anneal` that SciPy once had.

    One point takes Ingber's heavy-tailed steps at a temperature T, which also sets the chance that
    a worse point is accepted. T starts at 1.5 times the range of 50 random values, and falls by the
    factor exp(−1/e) after every `dwell` trials. The method returns when T < 10⁻¹², or when four
    coolings end at the same value. Trials are clipped to the box, which SciPy's could leave.

    Use it to repeat the thesis's comparison: it is the SA of Table 3.15.

    Source: the formulas and defaults in the documentation and code of SciPy's former function.
    """

    dwell: int = Field(50, ge=1, le=10**9)
    """The number of trials at each temperature."""

    def search(self, run: Evaluator, rng: np.random.Generator) -> None:
        state = AnnealState(
            samples=Members.create(run, SAMPLES),
            trial=np.zeros(run.n),
            latest=np.full(COOLINGS_COMPARED, np.nan),
            dwell=self.dwell,
        )
        run_anneal(run, state, Random.seeded(rng))


class AnnealState(Struct):
    samples: Members
    trial: Vector
    latest: Vector  # the value after each of the latest coolings, oldest first
    dwell: int


@kernel
def run_anneal(run: Evaluator, state: AnnealState, rng: Random) -> None:
    """One temperature sets both the length of the steps and Metropolis's test."""
    samples, trial = state.samples, state.trial
    initialize(run, samples, rng)
    x = samples.x[samples.best]
    value = evaluate(run, x)
    first = temperature = FIRST_TEMPERATURE * finite_range(samples.value)
    for k in range(MOST_COOLINGS + 1):
        for _ in range(state.dwell):
            for j in range(len(x)):
                width = run.upper[j] - run.lower[j]
                trial[j] = x[j] + ingber_step(symmetric(rng), temperature) * width
            clip(trial, run.lower, run.upper)
            tried = evaluate(run, trial)
            if tried <= value or uniform(rng) < math.exp((value - tried) / temperature):
                copy(x, trial)
                value = tried
        temperature = first * math.exp(-COOLING * k)
        if is_frozen(state.latest, value) or temperature < FINAL_TEMPERATURE:
            return


@jitable
def finite_range(values: Vector) -> float:
    """The largest finite value less the least, or 1 if that says nothing."""
    least, most = math.inf, -math.inf
    for value in values:
        if value < math.inf:
            least, most = min(least, value), max(most, value)
    return most - least if 0.0 < most - least < math.inf else 1.0


@jitable
def is_frozen(latest: Vector, value: float) -> bool:
    """Add the value after a cooling, and tell whether all the latest are as good as equal."""
    for k in range(len(latest) - 1):
        latest[k] = latest[k + 1]
    latest[-1] = value
    frozen = True
    for other in latest:
        frozen &= abs(other - latest[0]) < FROZEN * abs(latest[0])
    return frozen
