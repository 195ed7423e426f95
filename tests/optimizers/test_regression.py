"""The regression on noisy values, and how it steers a noisy run."""

import numpy as np
import pytest

from detdfo import minimize
from detdfo.optimizers.hybrid.regression import regress

pytestmark = pytest.mark.filterwarnings("error")

ROOT, LEAST = np.array([[3.0, 1, 0], [0, 2, 1], [1, 0, 4]]), np.array([0.3, -0.2, 0.1])
HESSIAN = 2 * ROOT @ ROOT.T
NOISES = {
    "added": lambda f, rng: f + rng.normal(size=np.shape(f)),
    "proportional": lambda f, rng: f * (1 + 0.3 * rng.normal(size=np.shape(f))),
    "outliers": lambda f, rng: f + rng.standard_cauchy(np.shape(f)),
}


def fitted(kind, seed=0, count=600):
    rng = np.random.default_rng(seed)
    z = rng.normal(size=(count, 3))
    return regress(z, NOISES[kind]((((z - LEAST) @ ROOT) ** 2).sum(axis=1), rng))


@pytest.mark.parametrize("kind", NOISES)
def test_it_recovers_a_quadratic(kind):
    model = fitted(kind)
    assert -np.linalg.solve(model.hessian, model.gradient) == pytest.approx(LEAST, abs=0.03)
    assert np.abs(model.unit * model.hessian - HESSIAN).max() < 0.07 * HESSIAN.max()


@pytest.mark.parametrize(("kind", "deviations"), [("added", [1, 1]), ("proportional", [0.6, 9.6])])
def test_it_tells_added_noise_from_proportional_noise(kind, deviations):
    model, z = fitted(kind), LEAST + np.array([[1, 1, 0], [4, 4, 0]]) @ np.linalg.inv(ROOT)
    assert model.unit * model.scatter(model(z)) == pytest.approx(deviations, rel=0.4)


def test_the_variance_of_its_gradient_is_about_that_of_repeated_fits():
    models = [fitted("added", seed, count=100) for seed in range(60)]
    found = np.mean([((m.unit * m.gradient + HESSIAN @ LEAST) ** 2).sum() for m in models])
    assert 0.5 < found / np.mean([m.unit**2 * m.gradient_variance for m in models]) < 2


def test_equal_values_give_no_model():
    assert regress(np.random.default_rng(0).normal(size=(50, 3)), np.ones(50)) is None


def median_true_value(fun, kind, n, budget):
    def true_value(seed):
        rng, box = np.random.default_rng([seed, 1]), [(-5, 5)] * n
        settings = {"noisy": True, "max_evals": budget, "rng": seed}
        return fun(minimize(lambda x: NOISES[kind](fun(x), rng), box, **settings).x)

    return np.median([true_value(seed) for seed in range(5)])


@pytest.mark.parametrize(("kind", "factor"), [("added", 3), ("proportional", 100)])
def test_steering_finds_better_points_in_a_narrow_valley(kind, factor, monkeypatch):
    root = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5))).Q * np.geomspace(1, 300, 5)

    def valley(x):
        return (((x - 1) @ root) ** 2).sum()

    steered = median_true_value(valley, kind, 5, 1000)
    monkeypatch.setattr("detdfo.optimizers.hybrid.averaging.MOST_VARIABLES", 0)
    assert factor * steered < median_true_value(valley, kind, 5, 1000)


def test_steering_finds_a_minimum_on_a_bound():
    def tilted(x):
        return (x[0] - 7) ** 2 + 3 * (x[1] - x[0] + 4) ** 2 - 4  # 0 at (5, 1)

    assert median_true_value(tilted, "added", 2, 600) < 0.1


def test_steering_does_not_lead_into_a_failing_region():
    def cut(x):
        return ((x - 2) ** 2).sum() - 8 if x.sum() <= 0 else np.nan  # 0 at the origin

    assert median_true_value(cut, "added", 2, 1000) < 1


@pytest.mark.parametrize("unit", [2.0**-700, 2.0**700])
def test_the_unit_of_f_does_not_matter_to_the_fit(unit):
    z = np.random.default_rng(0).normal(size=(60, 3))
    f = (z**2).sum(axis=1) + np.random.default_rng(1).normal(size=60)
    assert np.array_equal(regress(z, unit * f).hessian, regress(z, f).hessian)
