"""Chapter 3: Tables 3.1 to 3.3, and the sizes behind Table 3.15.

The properties are those of the mathematics. A note says where Table 3.2 has others.
"""

from detdfo.problems import gavana
from detdfo.problems.catalogue.instance import instance
from detdfo.problems.fitting import numbers

CONTINUOUS = frozenset({"continuous"})
SMOOTH = CONTINUOUS | {"differentiable"}
SEPARABLE = frozenset({"separable"})
SCALABLE = frozenset({"scalable"})
MULTIMODAL = frozenset({"multimodal"})

PROBLEMS = [
    instance(
        "bukin06", "Bukin06", gavana.bukin06, [(-15, -5), (-3, 3)],
        f_opt=0, x_opt=[-10, 1], properties=CONTINUOUS,
        note="The printed n = 10 and box [−10, 0] exclude the minimiser. Printed as multimodal,"
        " but it has one local minimum.",
    ),
    instance(
        "cola", "Cola", gavana.cola, [(0, 4)] + [(-4, 4)] * 16,
        f_opt=11.746390275660302,
        x_opt=numbers("""
            0.6519229798795553 1.301944326581159 0.09923155589748366 -0.8838254711444397
            -0.879598479775062 0.20462588681751287 -3.2841488635626455 0.8511905531731981
            -3.4624241563020703 2.5324148855705335 -0.8952528697521829 1.4099210833262619
            -3.0737062604899807 1.962577397811212 -2.9787412151026746 -0.8078136153292976
            -1.6897811028745704
        """),
        properties=CONTINUOUS | MULTIMODAL,
        note="x₁ ≥ 0 only removes mirror images. Printed as differentiable, which fails where two"
        " points meet.",
    ),
    instance(
        "crosslegtable", "CrossLegTable", gavana.cross_leg_table, [(-10, 10)] * 2,
        f_opt=-1, x_opt=0, properties=CONTINUOUS | MULTIMODAL,
    ),
    instance(
        "crownedcross", "CrownedCross", gavana.crowned_cross, [(-10, 10)] * 2,
        f_opt=0.0001, x_opt=0, properties=CONTINUOUS | MULTIMODAL,
    ),
    instance(
        "damavandi", "Damavandi", gavana.damavandi, [(0, 14)] * 2,
        f_opt=0, x_opt=2, properties=SMOOTH | MULTIMODAL,
    ),
    instance(
        "devilliersglasser02", "DeVilliersGlasser02", gavana.de_villiers_glasser02, [(1, 60)] * 5,
        f_opt=0, x_opt=[53.81, 1.27, 3.012, 2.13, 4.113682216469585],
        properties=SMOOTH | MULTIMODAL,
    ),
    instance(
        "griewank", "Griewank", gavana.griewank, [(-100, 100)] * 30,
        f_opt=0, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
    ),
    instance(
        "rastrigin", "Rastrigin", gavana.rastrigin, [(-5.12, 5.12)] * 30,
        f_opt=0, x_opt=0, properties=SMOOTH | SEPARABLE | SCALABLE | MULTIMODAL,
        note="Printed as neither differentiable nor separable; it is both.",
    ),
    instance(
        "rosenbrock", "Rosenbrock", gavana.rosenbrock, [(-30, 30)] * 30,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
    ),
    instance(
        "schwefel06", "Schwefel06", gavana.schwefel06, [(-100, 100)] * 2,
        f_opt=0, x_opt=[1, 3], properties=CONTINUOUS,
        note="Printed with n = 30 and box ±500, and as differentiable, separable and multimodal;"
        " it is convex, with kinks.",
    ),
    instance(
        "sineenvelope", "SineEnvelope", gavana.sine_envelope, [(-100, 100)] * 20,
        f_opt=0, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="Printed with box ±500; the published values at n = 100 fit ±100.",
    ),
    instance(
        "trefethen", "Trefethen", gavana.trefethen, [(-10, 10)] * 2,
        f_opt=-3.306868647475237, x_opt=[-0.024403079694375173, 0.21061242715535577],
        properties=SMOOTH | MULTIMODAL,
        note="The optimum is printed as −3.",
    ),
    instance(
        "whitley", "Whitley", gavana.whitley, [(-10.24, 10.24)] * 2,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The first bracket is not squared, as in SciPy's benchmarks; the published values fit"
        " this form.",
    ),
    instance(
        "xinsheyang03", "XinSheYang03", gavana.xin_she_yang03, [(-20, 20)] * 20,
        f_opt=-1, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="Printed with box ±500 and optimum 0, and as neither differentiable nor scalable; it"
        " is both.",
    ),
    instance(
        "zimmerman", "Zimmerman", gavana.zimmerman, [(0, 100)] * 2,
        f_opt=0, x_opt=[7, 2], properties=MULTIMODAL,
        note="Printed as continuous and scalable; it has jumps and two variables.",
    ),
    instance(
        "griewank-100", "Griewank (n = 100)", gavana.griewank, [(-100, 100)] * 100,
        f_opt=0, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The printed boxes and optima are those of other functions.",
    ),
    instance(
        "rastrigin-100", "Rastrigin (n = 100)", gavana.rastrigin, [(-5.12, 5.12)] * 100,
        f_opt=0, x_opt=0, properties=SMOOTH | SEPARABLE | SCALABLE | MULTIMODAL,
        note="The printed boxes and optima are those of other functions.",
    ),
    instance(
        "rosenbrock-100", "Rosenbrock (n = 100)", gavana.rosenbrock, [(-30, 30)] * 100,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The printed boxes and optima are those of other functions.",
    ),
    instance(
        "sineenvelope-100", "SineEnvelope (n = 100)", gavana.sine_envelope, [(-100, 100)] * 100,
        f_opt=0, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The printed boxes and optima are those of other functions.",
    ),
    instance(
        "whitley-100", "Whitley (n = 100)", gavana.whitley, [(-10.24, 10.24)] * 100,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The printed boxes and optima are those of other functions.",
    ),
    instance(
        "zimmerman-100", "Zimmerman (n = 2)", gavana.zimmerman, [(0, 100)] * 2,
        f_opt=0, x_opt=[7, 2], properties=MULTIMODAL,
        note="Printed with n = 100, but the function and the published values have two variables.",
    ),
    instance(
        "whitley-30", "Whitley (n = 30)", gavana.whitley, [(-10.24, 10.24)] * 30,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The size that best fits five rows of Table 3.8.",
    ),
    instance(
        "whitley-canonical", "Whitley (canonical)", gavana.whitley_canonical, [(-10.24, 10.24)] * 2,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The textbook form, with the first bracket squared.",
    ),
    instance(
        "whitley-canonical-100", "Whitley (canonical, n = 100)", gavana.whitley_canonical,
        [(-10.24, 10.24)] * 100,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The textbook form, with the first bracket squared.",
    ),
    instance(
        "griewank-2", "Griewank (n = 2)", gavana.griewank, [(-600, 600)] * 2,
        f_opt=0, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The size and box of Gavana's published results.",
    ),
    instance(
        "rastrigin-2", "Rastrigin (n = 2)", gavana.rastrigin, [(-5.12, 5.12)] * 2,
        f_opt=0, x_opt=0, properties=SMOOTH | SEPARABLE | SCALABLE | MULTIMODAL,
        note="The size and box of Gavana's published results.",
    ),
    instance(
        "rosenbrock-2", "Rosenbrock (n = 2)", gavana.rosenbrock, [(-5, 10)] * 2,
        f_opt=0, x_opt=1, properties=SMOOTH | SCALABLE,
        note="The size and box of Gavana's published results.",
    ),
    instance(
        "sineenvelope-2", "SineEnvelope (n = 2)", gavana.sine_envelope, [(-100, 100)] * 2,
        f_opt=0, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The size and box of Gavana's published results.",
    ),
    instance(
        "xinsheyang03-2", "XinSheYang03 (n = 2)", gavana.xin_she_yang03, [(-20, 20)] * 2,
        f_opt=-1, x_opt=0, properties=SMOOTH | SCALABLE | MULTIMODAL,
        note="The size and box of Gavana's published results.",
    ),
]  # fmt: skip
