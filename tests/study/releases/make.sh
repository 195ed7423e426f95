#!/usr/bin/env bash
# Keeps a small study and its archive as the detdfo on PATH writes them: make.sh FORMAT
# Run it once for each new format version, and never again for that one.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
cd "$(mktemp -d)"
detdfo init study
cd study
echo 0.3 >config/centre.txt
echo "SHRINK = 0.99" >config/helper.py
cat >config/solver.py <<'END'
from helper import SHRINK

def solve(fun, lower, upper, budget, rng, sigma=0.3):
    settings = {"sigma": sigma}
    with open("calls.txt", "a") as calls:
        print(f"{settings['sigma']}", file=calls)  # Pythons differ in how they unparse this
    x = rng.uniform(lower, upper)
    while True:
        fun(x + sigma * rng.standard_normal(x.size))
        sigma *= SHRINK
END
cat >config/model.py <<'END'
from pathlib import Path

CENTRE = float(Path(__file__).with_name("centre.txt").read_text())

def cost(x):
    return (x[0] - CENTRE) ** 2 + (x[1] - 2.6) ** 2

def limit(x):
    return 0.5 - x[0]
END
cat >config/config.yaml <<'END'
output: out
algorithms:
  mine: {function: "solver.py:solve", options: {sigma: 0.2}}
  small: {method: abc, options: {population: 10}, label: Small ABC}
problems:
  pump:
    function: "model.py:cost"
    constraints: "model.py:limit"
    bounds: [[0, 1], [1, 5]]
    files: [centre.txt]
experiments:
  demo:
    description: As first described
    algorithms: [mine, small, de]
    problems: [pump, rastrigin-2]
    seeds: 4
    budget: 200
    population: 8
figures:
  curves: {kind: convergence, experiment: demo}
tables:
  means: {kind: summary, experiment: demo, caption: Means.}
END
snakemake --cores 1
snakemake archive --cores 1
mv out/archive/replication-package.tar.gz "$here/archive-$1.tar.gz"
rm -rf calls.txt docs .snakemake out/logs out/manuscript out/figures  # large, or tied to this machine
tar --create --gzip --format=posix --owner=0 --group=0 --file "$here/folder-$1.tar.gz" --directory .. study
