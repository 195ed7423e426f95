"""Chapter 4: Tables 4.1 to 4.3."""

from dataclasses import replace

from detdfo.problems import mgh, mgh_fits
from detdfo.problems.catalogue.instance import instance
from detdfo.problems.fitting import numbers

BOX = [(-100, 100)]

DISCRETE_SOLUTION = numbers("""
    -0.01585887476 -0.03117143902 -0.04590991028 -0.06004459071 -0.07354369923
    -0.08637318553 -0.09849652394 -0.1098744843 -0.1204648769 -0.130222268 -0.1390976623
    -0.1470381465 -0.15398649 -0.1598806954 -0.1646534917 -0.1682317614 -0.1705358915
    -0.1714790359 -0.1709662748 -0.1688936543 -0.1651470861 -0.1596010811 -0.1521172898
    -0.1425428116 -0.1307082304 -0.1164253238 -0.09948437909 -0.07965103778 -0.05666256587
    -0.03022342701
""")

EQUATIONS = [
    instance(
        "mgh-rosenbrock", "Rosenbrock", mgh.extended_rosenbrock, BOX * 2,
        f_opt=0, x_opt=1, residuals=2,
    ),
    instance(
        "mgh-powell-singular", "Powell singular", mgh.extended_powell, BOX * 4,
        f_opt=0, x_opt=0, residuals=4,
        note="Printed with n = m = 16, which is Extended Powell.",
    ),
    instance(
        "mgh-powell-badly-scaled", "Powell badly scaled", mgh.powell_badly_scaled, BOX * 2,
        f_opt=0, x_opt=[1.09815933e-5, 9.10614674], residuals=2,
    ),
    instance(
        "mgh-wood", "Wood", mgh.wood, BOX * 4,
        f_opt=0, x_opt=1, residuals=6,
        note="Printed with m = 4.",
    ),
    instance(
        "mgh-helical-valley", "Helical valley", mgh.helical_valley, BOX * 3,
        f_opt=0, x_opt=[1, 0, 0], residuals=3,
    ),
    instance(
        "mgh-chebyquad", "Chebyquad", mgh.chebyquad, BOX * 9,
        f_opt=0,
        x_opt=numbers("""
            0.04420534614 0.1994906723 0.2356191085 0.4160469079 0.5 0.5839530921 0.7643808915
            0.8005093277 0.9557946539
        """),
        residuals=9,
        note="Printed with m = 5, but m ≥ n is required.",
    ),
    instance(
        "mgh-brown-almost-linear", "Brown almost linear", mgh.brown_almost_linear, BOX * 30,
        f_opt=0, x_opt=1, residuals=30,
    ),
    instance(
        "mgh-discrete-boundary", "Discrete boundary value", mgh.discrete_boundary, BOX * 30,
        f_opt=0, x_opt=DISCRETE_SOLUTION, residuals=30,
    ),
    instance(
        "mgh-discrete-integral", "Discrete integral equation", mgh.discrete_integral, BOX * 30,
        f_opt=0, x_opt=DISCRETE_SOLUTION, residuals=30,
    ),
    instance(
        "mgh-trigonometric", "Trigonometric", mgh.trigonometric, BOX * 10,
        f_opt=0, x_opt=0, residuals=10,
    ),
    instance(
        "mgh-variably-dimensioned", "Variably dimensioned", mgh.variably_dimensioned, BOX * 10,
        f_opt=0, x_opt=1, residuals=12,
        note="Printed with m = 10.",
    ),
    instance(
        "mgh-broyden-tridiagonal", "Broyden tridiagonal", mgh.broyden_tridiagonal, BOX * 10,
        f_opt=0,
        x_opt=numbers("""
            -0.570722132 -0.68180695 -0.702210076 -0.7055106299 -0.7049061557 -0.701496607
            -0.6918893224 -0.6657965144 -0.596035109 -0.4164122575
        """),
        residuals=10,
    ),
    instance(
        "mgh-broyden-banded", "Broyden banded", mgh.broyden_banded, BOX * 10,
        f_opt=0,
        x_opt=numbers("""
            -0.4283028636 -0.4765964244 -0.5196524636 -0.5580993248 -0.5925061568 -0.6245036822
            -0.6232394714 -0.6213938418 -0.6204535967 -0.5864692707
        """),
        residuals=10,
    ),
]  # fmt: skip

LEAST_SQUARES = [
    instance(
        "mgh-linear-full-rank", "Linear, full rank", mgh.linear_full_rank, BOX * 5,
        f_opt=0, x_opt=-1, residuals=5,
        note="Printed with m = n − 1, but m ≥ n is required.",
    ),
    instance(
        "mgh-linear-rank1", "Linear, rank 1", mgh.linear_rank1, BOX * 5,
        f_opt=0.9090909090909091, x_opt=[0.2727272727272727, 0, 0, 0, 0], residuals=5,
        note="Printed with m = n − 1, but m ≥ n is required.",
    ),
    instance(
        "mgh-linear-rank1-zero", "Linear, rank 1 with zeros", mgh.linear_rank1_zero, BOX * 10,
        f_opt=3.6470588235294117, x_opt=[0, 0.08823529411764706, 0, 0, 0, 0, 0, 0, 0, 0],
        residuals=10,
        note="Printed with m = n − 1, but m ≥ n is required.",
    ),
    instance(
        "mgh-freudenstein-roth", "Freudenstein and Roth", mgh.freudenstein_roth, BOX * 2,
        f_opt=0, x_opt=[5, 4], residuals=2,
        note="The other printed value, 48.9842, is a local minimum.",
    ),
    instance(
        "mgh-bard", "Bard", mgh_fits.bard, BOX * 3,
        f_opt=0.00821487730657898,
        x_opt=[0.08241055974978899, 1.1330360920297224, 2.3436951786425366], residuals=15,
    ),
    instance(
        "mgh-kowalik-osborne", "Kowalik and Osborne", mgh_fits.kowalik_osborne, BOX * 4,
        f_opt=0.0003075056038492378,
        x_opt=[0.1928069345790379, 0.19128232873436676, 0.12305650692632074, 0.13606233068379475],
        residuals=11,
    ),
    instance(
        "mgh-meyer", "Meyer", mgh_fits.meyer, BOX * 3,
        f_opt=1820828565.9862347, x_opt=[100, 100, -33.23601590442828], residuals=16,
        note="The printed optimum, 87.9458, lies outside the box; this is the least value inside.",
    ),
    instance(
        "mgh-meyer-canonical", "Meyer (canonical)", mgh_fits.meyer, [(-1e4, 1e4)] * 3,
        f_opt=87.94585517085112, x_opt=[0.005609636471028053, 6181.346346286372, 345.2236346241365],
        residuals=16,
        note="The box is widened to hold the textbook minimiser.",
    ),
    instance(
        "mgh-watson", "Watson", mgh_fits.watson, BOX * 9,
        f_opt=1.3997601380990198e-6,
        x_opt=numbers("""
            -1.5307036521394342e-5 0.9997897039319483 0.014763963693556956 0.14634232829936225
            1.0008211030047092 -2.6177311405190147 4.104403164478856 -3.143612278556442
            1.0526264080101668
        """),
        residuals=31,
    ),
    instance(
        "mgh-box3d", "Box 3-D", mgh_fits.box3d, BOX * 3,
        f_opt=0, x_opt=[1, 10, 1], residuals=5,
    ),
    instance(
        "mgh-jennrich-sampson", "Jennrich and Sampson", mgh_fits.jennrich_sampson, BOX * 2,
        f_opt=124.36218235561485, x_opt=0.2578252136703641, residuals=10,
        note="Printed with m = 2 and optimum 126.362.",
    ),
    instance(
        "mgh-brown-dennis", "Brown and Dennis", mgh_fits.brown_dennis, BOX * 4,
        f_opt=85822.20162635631,
        x_opt=[-11.594439904762165, 13.203630051207202, -0.4034394881768595, 0.23677877445573628],
        residuals=20,
        note="Printed with m = 4, but with the optimum of m = 20.",
    ),
    instance(
        "mgh-osborne1", "Osborne 1", mgh_fits.osborne1, BOX * 5,
        f_opt=5.464894697482912e-5,
        x_opt=numbers("""
            0.37541005210695194 1.9358469127123559 -1.4646871366134115 0.012867534640057266
            0.02212269966167266
        """),
        residuals=33,
    ),
    instance(
        "mgh-osborne2", "Osborne 2", mgh_fits.osborne2, BOX * 11,
        f_opt=0.040137736293547756,
        x_opt=numbers("""
            1.3099771546273007 0.431553794602989 0.633661698960724 0.5994305347859162
            0.7541832263280114 0.9042885798596336 1.3658118352370279 4.823698817227157
            2.3986848661317546 4.568874597667672 5.6753414705806415
        """),
        residuals=65,
        note="The optimum is printed as 0.0301377.",
    ),
    instance("mgh-quadratic", "Quadratic", mgh.quadratic, BOX * 10, f_opt=0, x_opt=0, residuals=10),
]  # fmt: skip

UNCONSTRAINED = [
    instance(
        "mgh-biggs-exp6", "Biggs EXP6", mgh_fits.biggs_exp6, BOX * 6,
        f_opt=0, x_opt=[1, 10, 1, 5, 4, 3], residuals=6,
    ),
    instance(
        "mgh-gaussian", "Gaussian", mgh_fits.gaussian, BOX * 3,
        f_opt=1.1279327696190113e-8, x_opt=[0.39895613783875666, 1.0000190844878056, 0],
        residuals=15,
    ),
    instance(
        "mgh-penalty1", "Penalty I", mgh.penalty1, BOX * 10,
        f_opt=7.08765146709037e-5, x_opt=0.15812230111311634, residuals=11,
        note="Printed with m = 9.",
    ),
    instance(
        "mgh-penalty2", "Penalty II", mgh.penalty2, BOX * 10,
        f_opt=0.00029366053745674594,
        x_opt=numbers("""
            0.19998360519782363 0.0103506484712923 0.019604934480438405 0.032089067220685656
            0.0499326773996413 0.07651399515399361 0.11862407286950419 0.1921448723355767
            0.3473205869418436 0.36916437415935077
        """),
        residuals=20,
        note="The printed optimum has the digits of n = 4.",
    ),
    instance(
        "mgh-brown-badly-scaled", "Brown badly scaled", mgh.brown_badly_scaled, BOX * 2,
        f_opt=999800010000.0004, x_opt=[100, 0.019998000399960005], residuals=3,
        note="The printed optimum, 0, lies outside the box; this is the least value inside.",
    ),
    instance(
        "mgh-brown-badly-scaled-canonical", "Brown badly scaled (canonical)",
        mgh.brown_badly_scaled, [(-2e6, 2e6)] * 2,
        f_opt=0, x_opt=[1000000, 2e-6], residuals=3,
        note="The box is widened to hold the textbook minimiser.",
    ),
    instance(
        "mgh-gulf", "Gulf", mgh_fits.gulf, BOX * 3,
        f_opt=0, x_opt=[50, 25, 1.5], residuals=20,
    ),
    instance(
        "mgh-extended-rosenbrock", "Extended Rosenbrock", mgh.extended_rosenbrock, BOX * 10,
        f_opt=0, x_opt=1, residuals=10,
    ),
    instance(
        "mgh-extended-powell", "Extended Powell", mgh.extended_powell, BOX * 16,
        f_opt=0, x_opt=0, residuals=16,
    ),
    instance("mgh-beale", "Beale", mgh.beale, BOX * 2, f_opt=0, x_opt=[3, 0.5], residuals=3),
    instance(
        "mgh-dixon", "Dixon", mgh.dixon, BOX * 5,
        f_opt=0, x_opt=1, residuals=6,
        note="Printed with m = 5.",
    ),
    instance(
        "mgh-dixon-canonical", "Dixon (canonical)", mgh.dixon, BOX * 10,
        f_opt=0, x_opt=1, residuals=11,
        note="The only size that PyOPUS accepts.",
    ),
    instance(
        "mgh-gao-han", "Gao and Han", mgh.gao_han, BOX * 2,
        f_opt=0, x_opt=0,
        note="Not a sum of squares. Its two constants are not printed, so PyOPUS's are used.",
    ),
    instance(
        "mgh-mckinnon", "McKinnon", mgh.mckinnon, BOX * 2,
        f_opt=-0.25, x_opt=[0, -0.5],
        note="Not a sum of squares. The optimum is printed as −2.5.",
    ),
    instance(
        "mgh-oren-power", "Oren power", mgh.oren_power, BOX * 2,
        f_opt=0, x_opt=0, residuals=2,
        note="Printed with m = 1; this is PyOPUS's form, with a residual for each variable.",
    ),
    instance(
        "mgh-oren-power-canonical", "Oren power (canonical)", mgh.oren_power_canonical, BOX * 2,
        f_opt=0, x_opt=0, residuals=1,
        note="The textbook form, with one residual.",
    ),
]  # fmt: skip

FAMILIES = {"equations": EQUATIONS, "least-squares": LEAST_SQUARES, "unconstrained": UNCONSTRAINED}
PROBLEMS = [replace(p, family=family) for family, members in FAMILIES.items() for p in members]
