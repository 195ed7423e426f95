"""Chapter 5: the designs as the thesis ran them, and their textbook forms."""

from collections.abc import Callable
from typing import Any

from detdfo.native.arrays import Vector
from detdfo.problems import engineering
from detdfo.problems.catalogue.instance import instance

# The variables in each constraint: "13" stands for x₁ and x₃.
TRUSS = ["12", "12", "12"]
VESSEL = ["13", "23", "34", "4"]
REDUCER = ["123", "123", "2346", "2357", "2346", "2357", "23", "12", "12", "46", "57"]
SPRING = ["123", "12", "123", "12"]
BEAM = ["123", "34", "14", "1", "34", "34", "1234"]
HIMMELBLAU = ["12345", "12345", "1235", "1235", "1345", "1345"]


def subject_to(fill: Callable[[Vector, Vector], None], variables: list[str]) -> dict[str, Any]:
    depends = tuple(tuple(int(digit) - 1 for digit in digits) for digits in variables)
    return {"fill_constraints": fill, "n_constraints": len(depends), "depends": depends}


PROBLEMS = [
    instance(
        "tbt", "TBT", engineering.truss, [(0, 1)] * 2,
        f_opt=263.8958433764684, x_opt=[0.7886751345948129, 0.408248290463863],
        **subject_to(engineering.truss_constraints, TRUSS),
        note="The bar length is 100, as in the published results; it is printed as 1.",
    ),
    instance(
        "dpv1", "DPV1", engineering.vessel, [(0.0625, 6.1875)] * 2 + [(10, 200), (10, 240)],
        f_opt=5804.376216756262,
        x_opt=[0.7275909293536159, 0.35964857336961115, 37.69901188360704, 240],
        **subject_to(engineering.vessel_constraints, VESSEL),
        note="The published results fit this limit on x₄, which is printed for the other vessel.",
    ),
    instance(
        "dpv2", "DPV2", engineering.vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
        f_opt=5885.332773616458,
        x_opt=[0.7781686413751053, 0.3846491626279018, 40.31961872409872, 200],
        **subject_to(engineering.vessel_constraints, VESSEL),
        note="The published results fit this limit on x₄, which is printed for the other vessel.",
    ),
    instance(
        "dpv1-canonical", "DPV1 (canonical)", engineering.vessel,
        [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
        f_opt=6059.714335048436, x_opt=[0.8125, 0.4375, 42.09844559585492, 176.63659584243942],
        steps=[0.0625, 0.0625, 0, 0],
        **subject_to(engineering.vessel_constraints, VESSEL),
        note="The textbook form, with thicknesses in steps of 0.0625.",
    ),
    instance(
        "dpv2-canonical", "DPV2 (canonical)", engineering.vessel,
        [(0.0625, 6.1875)] * 2 + [(10, 200), (10, 240)],
        f_opt=5850.383060329162, x_opt=[0.75, 0.375, 38.860103626943, 221.3654713560082],
        steps=[0.0625, 0.0625, 0, 0],
        **subject_to(engineering.vessel_constraints, VESSEL),
        note="The textbook form, with thicknesses in steps of 0.0625.",
    ),
    instance(
        "srd11", "SRD11", engineering.reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28)] + [(7.3, 8.3)] * 2 + [(2.9, 3.9), (5, 5.5)],
        f_opt=2894.3821851986486,
        x_opt=[3.5, 0.7, 17, 7.3, 7.715319911478244, 2.9, 5.286654464980222],
        **subject_to(engineering.reducer_constraints, REDUCER),
        note="The fifth constraint has a tenth of the textbook's constant, as printed; the"
        " published results need x₅ ≥ 7.3, not the printed 7.8.",
    ),
    instance(
        "srd11-canonical", "SRD11 (canonical)", engineering.reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28)] + [(7.3, 8.3)] * 2 + [(2.9, 3.9), (5, 5.5)],
        f_opt=2994.47106614682,
        x_opt=[3.5, 0.7, 17, 7.3, 7.715319911478244, 3.350214666096447, 5.286654464980222],
        steps=[0, 0, 1, 0, 0, 0, 0],
        **subject_to(engineering.reducer_constraints_canonical, REDUCER),
        note="The textbook form, with a whole number of teeth.",
    ),
    instance(
        "mwtcs", "MWTCS", engineering.spring, [(0.05, 2), (0.25, 1.3), (2, 15)],
        f_opt=0.012665232788319417,
        x_opt=[0.05168906108276346, 0.3567177397994408, 11.28896575161334],
        **subject_to(engineering.spring_constraints, SPRING),
    ),
    instance(
        "wbd1", "WBD1", engineering.beam, [(0.1, 2)] + [(0.1, 10)] * 2 + [(0.1, 2)],
        f_opt=2.380956580322518,
        x_opt=[0.24436897580172579, 6.217519715174632, 8.291471390486796, 0.24436897580172579],
        **subject_to(engineering.beam_constraints, BEAM[:6]),
        note="The bending stress has x₃², as in the published results; it is printed with x₃⁴.",
    ),
    instance(
        "wbd2", "WBD2", engineering.beam, [(0.1, 2)] + [(0.1, 10)] * 2 + [(0.1, 2)],
        f_opt=2.380956580322518,
        x_opt=[0.24436897580172579, 6.217519715174632, 8.291471390486796, 0.24436897580172579],
        **subject_to(engineering.beam_constraints, BEAM),
        note="The published results fit WBD1's formulas, not those printed for WBD2.",
    ),
    instance(
        "wbd2-printed", "WBD2 (as printed)", engineering.beam,
        [(0.1, 2)] + [(0.1, 10)] * 2 + [(0.1, 2)],
        f_opt=1.6952471649037546,
        x_opt=[0.20572963978607944, 3.2531200407441236, 9.036623910357633, 0.20572963978607944],
        **subject_to(engineering.beam_constraints_printed, BEAM),
        note="The printed formulas, but for x₃² in the bending stress.",
    ),
    instance(
        "wbd2-canonical", "WBD2 (canonical)", engineering.beam,
        [(0.1, 2)] + [(0.1, 10)] * 2 + [(0.1, 2)],
        f_opt=1.724852308597365,
        x_opt=[0.20572963978607944, 3.4704886656280016, 9.036623910357633, 0.20572963978607944],
        **subject_to(engineering.beam_constraints_canonical, BEAM),
        note="The textbook form.",
    ),
    instance(
        "gtd", "GTD", engineering.gear_train, [(12, 60)] * 4,
        f_opt=0, x_opt=[16, 19, 43, 49.00055813953488],
        note="Continuous, as in the published results.",
    ),
    instance(
        "gtd-canonical", "GTD (canonical)", engineering.gear_train, [(12, 60)] * 4,
        f_opt=2.7008571488865134e-12, x_opt=[16, 19, 43, 49], steps=1,
        note="The textbook form, with whole numbers of teeth.",
    ),
    instance(
        "himmelblau", "Himmelblau", engineering.himmelblau, [(78, 102), (33, 45)] + [(27, 45)] * 3,
        f_opt=11226.652191759747, x_opt=[102, 33, 37.140813470759745, 27, 45],
        **subject_to(engineering.himmelblau_constraints, HIMMELBLAU),
        note="As printed: the objective lacks two terms of the textbook form, and two signs"
        " differ.",
    ),
    instance(
        "himmelblau-canonical", "Himmelblau (canonical)", engineering.himmelblau_canonical,
        [(78, 102), (33, 45)] + [(27, 45)] * 3,
        f_opt=-30665.53867178332, x_opt=[78, 33, 29.9952560256816, 45, 36.77581290578821],
        **subject_to(engineering.himmelblau_constraints_canonical, HIMMELBLAU),
        note="The textbook form, G04 of CEC 2006.",
    ),
]  # fmt: skip
