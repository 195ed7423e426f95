"""The parts of the trust-region method, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import optimize

from detdfo.optimizers.trust_region.edge import EdgeSamples
from detdfo.optimizers.trust_region.model import InterpolationModel
from detdfo.optimizers.trust_region.step import trust_region_step

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # as in a searcher


def symmetric(rng, n):
    return (a := rng.normal(size=(n, n))) + a.T


def stencil(n):
    return np.vstack([np.zeros(n), np.eye(n), -np.eye(n)])


@pytest.mark.parametrize("seed", range(10))
def test_the_step_is_the_least_value_in_the_ball(seed):
    rng, n = np.random.default_rng(seed), 4
    hessian = symmetric(rng, n) + (seed % 2) * 8 * np.eye(n)
    gradient = rng.normal(size=n) if seed else np.zeros(n)  # 0 gives the hard case

    def model(d):
        return gradient @ d + 0.5 * d @ hessian @ d

    ball = {"type": "ineq", "fun": lambda d: 1 - d @ d}
    starts = rng.normal(size=(5, n))
    least = min(optimize.minimize(model, d, constraints=ball, tol=1e-10).fun for d in starts)
    d = trust_region_step(gradient, hessian, 1.0, np.eye(n), np.full(n, np.inf))
    assert d @ d < 1.03 and model(d) == pytest.approx(least, rel=0.03)


def test_the_step_slides_along_a_half_space():
    d = trust_region_step(np.array([-4.0, -2.0]), np.eye(2), 9.0, np.eye(2), np.array([1.0, 9.0]))
    assert d == pytest.approx([1, 2])


def test_six_points_determine_a_quadratic_of_two_variables():
    hessian, gradient = np.array([[3.0, 1.0], [1.0, 2.0]]), np.array([0.2, -0.1])

    def f(x):
        return 5 + gradient @ x + 0.5 * x @ hessian @ x

    model = InterpolationModel(stencil(2), np.array([f(x) for x in stencil(2)]))
    assert model.hessian == pytest.approx(np.diag([3.0, 2.0]), abs=1e-8)
    model.add(np.array([0.6, 0.7]), f(np.array([0.6, 0.7])), radius=1.0)
    assert model.hessian == pytest.approx(hessian) and model.gradient == pytest.approx(gradient)


@pytest.mark.parametrize("seed", range(5))
def test_the_model_interpolates_its_points_and_keeps_the_best(seed):
    rng, n = np.random.default_rng(seed), 4
    model = InterpolationModel(stencil(n), np.array([optimize.rosen(x) for x in stencil(n)]))
    least = model.value
    for x in rng.uniform(-1, 1, (30, n)):
        model.add(x, optimize.rosen(x), radius=1.0)
        least = min(least, optimize.rosen(x))
    predicted = [model.value + model.change(x - model.centre) for x in model.x]
    assert model.value == least and predicted == pytest.approx(model.f, rel=1e-5)
    assert len(model.f) == 3 * n + 1


def test_an_edge_lies_between_the_failures_and_the_rest():
    rng, normal, edge_samples = np.random.default_rng(0), np.array([0.6, 0.0, 0.8]), EdgeSamples(3)
    x = rng.uniform(-1, 1, (40, 3))
    edge_samples.record(x, np.where(x @ normal > 0.1, np.inf, 0.0))
    edge = edge_samples.edge(np.zeros(3), 1.0)
    assert edge.normal @ normal > 0.97
    failed = np.array(edge_samples.failed)
    assert (failed @ edge.normal + edge.curvature * (failed**2).sum(axis=1) > edge.room).all()


def test_scattered_failures_make_no_edge():
    edge_samples = EdgeSamples(1)
    edge_samples.record(np.array([[-1.0], [1.0], [0.5]]), np.array([0.0, 0.0, np.inf]))
    assert edge_samples.edge(np.zeros(1), 1.0) is None
