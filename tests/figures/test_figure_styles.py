from itertools import combinations

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from detdfo.optimizers.registry import METHODS
from detdfo.render.figures.styles import BUILT_IN, COLOURS, styles
from detdfo.study.config import Study

# Machado, Oliveira and Fernandes's (2009) matrices for linear RGB, at full severity.
VISIONS = {
    "normal": np.eye(3),
    "protanopia": [
        [0.152286, 1.052583, -0.204868],
        [0.114503, 0.786281, 0.099216],
        [-0.003882, -0.048116, 1.051998],
    ],
    "deuteranopia": [
        [0.367322, 0.860646, -0.227968],
        [0.280085, 0.672501, 0.047413],
        [-0.011820, 0.042940, 0.968881],
    ],
    "tritanopia": [
        [1.255528, -0.076749, -0.178779],
        [-0.078411, 0.930809, 0.147602],
        [0.004733, 0.691367, 0.303900],
    ],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def cielab(colour, vision):
    rgb = np.array(to_rgb(colour))
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    xyz = TO_XYZ @ np.clip(VISIONS[vision] @ linear, 0, 1) / TO_XYZ.sum(axis=1)
    x, y, z = np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def closest(colours, vision):
    pairs = combinations([cielab(colour, vision) for colour in colours], 2)
    return min(np.linalg.norm(a - b) for a, b in pairs)


def styles_of(*lineups, **declared):
    rest = {"problems": ["rastrigin"], "seeds": 1, "budget": 1}
    experiments = {f"e{i}": {"algorithms": lineup, **rest} for i, lineup in enumerate(lineups)}
    return styles(Study(algorithms=declared, experiments=experiments))


@pytest.mark.parametrize("vision", VISIONS)
def test_colours_stay_apart_from_each_other_and_from_the_paper(vision):
    assert closest([*COLOURS, "white"], vision) > 24


def test_the_simulation_catches_a_red_and_green_that_merge():
    assert closest(["tab:red", "tab:green"], "deuteranopia") < 10


def test_every_method_has_a_fixed_style_or_is_a_twin_of_one():
    assert {method.twin_of or name for name, method in METHODS.items()} <= set(BUILT_IN)


def test_methods_of_one_colour_differ_in_both_marker_and_pattern():
    for a, b in combinations(BUILT_IN.values(), 2):
        assert a.colour != b.colour or (a.marker != b.marker and a.dashes != b.dashes)


def test_no_two_methods_look_alike_even_in_black_and_white():
    looks = styles_of(list(METHODS)).values()
    assert len({(look.marker, look.dashes, look.hollow) for look in looks}) == len(METHODS)


def test_a_twin_has_its_colonys_colour_in_any_company():
    plain, twin = styles_of(["de", "abc"])["abc"], styles_of(["abc-advm"])["abc-advm"]
    assert (plain.colour, plain.marker) == (twin.colour, twin.marker)
    assert plain.dashes != twin.dashes


def test_declared_twins_are_paired_by_their_options():
    def colony(method, population):
        return {"method": method, "options": {"population": population}}

    declared = {"t": colony("abc-advm", 50), "p": colony("abc", 50), "q": colony("abc", 20)}
    looks = styles_of(["t", "q", "p", "abc"], **declared)
    assert looks["t"] == looks["p"].twin()
    assert len({look.colour for look in looks.values()}) == 3


def test_own_algorithms_get_styles_that_no_rival_has():
    own = {f"mine-{i}": {"method": "de"} for i in range(40)}
    looks = styles_of([*own, "abc", "pso"], **own)
    assert len(set(looks.values())) == 42
    assert len({looks[name].colour for name in ["abc", "pso", *list(own)[:8]]}) == 10
