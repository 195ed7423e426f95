"""What a row of a CSV file is: never guessed from a column that we do not know."""

import re

import pytest
import yaml

from detdfo.errors import InputError


@pytest.fixture
def read(run_study, tmp_path):
    def run(text, problems="sphere-2", **keys):
        (tmp_path / "theirs.csv").write_text(text.replace(" ", "\n").replace("~", " ") + "\n")
        theirs = {"theirs": {"runs": "theirs.csv", **keys}}
        _, results = run_study(tmp_path, theirs, problems=problems, budget=5000)
        return results.runs.groupby("problem", sort=False).best.agg(list).to_dict()

    return run


@pytest.mark.parametrize("size", ["dim", "n", "Dimension", "D"])
def test_each_size_gets_its_own_rows(read, size):
    text = f"function,{size},run,nfev,best rastrigin,10,1,900,1 rastrigin,30,1,2700,7"
    assert read(text, "rastrigin") == {"rastrigin": [7]}
    assert read(text, "rastrigin-{10,30}") == {"rastrigin-10": [1], "rastrigin-30": [7]}
    with pytest.raises(InputError, match=r"no runs on 1 of .* 'rastrigin with n = 10'"):
        read(text, "rastrigin-2")


@pytest.mark.parametrize("name", ["F4", "f04", "4", "CEC2022-F4", "cec_2022_f4", "Function~4"])
def test_a_functions_number_is_enough_where_it_has_one_meaning(read, name):
    text = f"problem,error {name},2 F1,3"
    assert read(text, "cec2022-f{1,4}-n10") == {"cec2022-f1-n10": [303], "cec2022-f4-n10": [802]}
    with pytest.raises(InputError, match=r"line 2: .* may be cec2022-f4-n10 or cec2022-f4-n20"):
        read(text, "cec2022-f4-n{10,20}")


def test_sizes_and_instances_choose_among_a_suites_problems(read):
    pytest.importorskip("ioh")
    text = "function,iid,dim,error 1,1,2D,0.5 1,2,2D,0.25 1,1,3D,9 bbob_f001_i03_d02,,,0"
    found = read(text, "bbob-f1-i{1..3}-n2")
    assert found["bbob-f1-i1-n2"] == [79.48 + 0.5] and [*map(len, found.values())] == [1, 1, 1]


def test_a_name_that_means_another_problem_is_not_reused(read):
    with pytest.raises(InputError, match="no runs on"):
        read("problem,best rastrigin,1", "rastrigin-2")  # the thesis's rastrigin has n = 30
    assert read("problem,best sphere,1 sphere-2,3") == {"sphere-2": [3]}


def test_cec_2017_numbered_without_its_gap_is_refused(read):
    rows = " ".join(f"F{k},1" for k in range(1, 30))
    with pytest.raises(InputError, match="add 1 to each number from 2 on"):
        read(f"problem,error {rows}", "cec2017-f5-n10")
    assert read(f"problem,error {rows} F30,1", "cec2017-f5-n10") == {"cec2017-f5-n10": [501]}


# The file, the column to be named, and the runs that are left by the `where` in the message.
AMBIGUOUS = [
    ("problem,iteration,best S,1,9 S,2,5 S,3,1", "iteration", [9]),
    ("problem,iterations,best S,10,9 S,20,5 S,30,1", "iterations", [9]),
    ("problem,popsize,best S,50,1 S,50,2 S,100,3", "popsize", [1, 2]),
    ("problem,alpha,best S,0.1,1 S,0.01,2 S,0.001,3", "alpha", [1]),
    ("problem,flavour,best S,a:~b,1 S,c,2", "flavour", [1]),
    ("problem,rep,best S,1,9 S,1,5 S,2,8 S,2,4", "rep", [9, 5]),
    ("problem,run,popsize,best S,1,50,1 S,2,100,2", "popsize", [1]),
    ("problem,run,k,best S,1,5,1 S,2,7,2 S,3,5,3 S,4,7,4", "k", [1, 3]),
    ("problem,run,k,best S,1,5,1 S,2,5,2 S,3,7,3 S,4,7,4 S,5,7,5", "k", [1, 2]),
    ("problem,run,k,best S,1,5,1 S,1,7,2 S,2,5,3 S,2,7,4", "k", [1, 3]),
    ("problem,run,k,nfev,best S,1,5,50,4 S,1,7,70,3 S,2,5,50,2 S,2,7,70,1", "k", [4, 2]),
    ("problem,run,budget,nfev,best S,1,50,50,4 S,1,70,70,3", "budget", [4]),
    ("problem,run,seed,nfev,best S,1,1,50,4 S,1,2,70,3", "seed", [4]),
    ("problem,time_limit,best S,10,2 S,60,1", "time_limit", [2]),
    ("problem,seed,budget,noise,best S,-1,200,0,1 S,-1,400,0,2 S,-1,200,0.2,3", "noise", [1]),
]


@pytest.mark.parametrize(("text", "column", "left"), AMBIGUOUS)
def test_a_column_that_may_tell_rows_apart_is_refused_with_lines_that_settle_it(
    read, text, column, left
):
    text = text.replace("S", "sphere-2")
    with pytest.raises(InputError, match=f"differ in .*`{column}`") as refusal:
        read(text)
    cures = [*map(yaml.safe_load, re.findall(r"\n  (.*)", str(refusal.value)))]
    assert read(text, **cures[0]) == {"sphere-2": left}
    assert column in cures[-1]["columns"]["ignore"]


def test_steps_become_one_run_once_their_column_is_named(read):
    text = "problem,step,best sphere-2,1,9 sphere-2,2,5 sphere-2,1,8 sphere-2,7,2"
    assert read(text, columns={"evaluations": "Step"}) == {"sphere-2": [5, 2]}
    with pytest.raises(InputError, match="add a `run` column"):
        read(text.replace("step", "evals"))


@pytest.mark.parametrize(
    "text",
    [
        "Function,Best,Worst,Mean,Std rastrigin,1,99,50,20",
        "problem,runs,best rastrigin,30,1",
        "problem,evals,best,avg rastrigin,100,1,5",
    ],
)
def test_a_summary_is_not_a_run(read, text):
    with pytest.raises(InputError, match="summary of many runs"):
        read(text, "rastrigin")


@pytest.mark.parametrize(
    "text",
    [
        "problem,best,time,comment S,1,3,ok S,2,3,slow S,3,4,ok",
        "problem,best,CPU~time~(s),success,x1,x2 S,1,3,True,0,1 S,2,3,False,0,2 S,3,4,True,1,1",
        "problem,rep,best S,1,1 S,2,2 S,3,3",
        "problem,instance,best S,1,1 S,2,2 S,3,3",
        ",problem,best 0,S,1 1,S,2 2,S,3",
        "problem,best,spread S,1,0.123456 S,2,0.234561 S,3,0.345612",
        "problem,best,iterations S,1,143 S,2,87 S,3,200",
        "problem,best,popsize S,1,50 S,2,50 S,3,50 other,4,10 other,5,20",
        "problem,run,seed,best,restarts S,1,77,1,0 S,2,12,2,1 S,3,5,3,0",
        "problem,run,best,mean,std S,1,1,5,2 S,2,2,6,3 S,3,3,7,4",
        "problem,run,evals,generation,best S,1,5,1,9 S,1,9,2,1 S,2,5,1,9 S,2,9,2,2 S,3,9,2,3",
    ],
)
def test_columns_that_plainly_do_not_matter_are_ignored(read, text):
    assert read(text.replace("S,", "sphere-2,")) == {"sphere-2": [1, 2, 3]}


def test_columns_and_where_read_any_headings(read):
    text = "Function~Name,size,loss,popsize,on sphere,2,1,50.0,TRUE sphere,2,2,60,TRUE "
    text += "sphere,2,3,70,TRUE sphere,2,4,50,FALSE sphere,3,5,50,TRUE"
    columns = {"problem": "Function Name", "n": "size", "best": "loss"}
    assert read(text, columns=columns, where={"popsize": 50, "on": True}) == {"sphere-2": [1]}
    pooled = {"columns": columns | {"ignore": "popsize"}, "where": {"popsize": [60, 70]}}
    assert read(text, **pooled) == {"sphere-2": [2, 3]}
    for keys, message in (
        ({}, "no header line .* `columns: .* starts with 'Function Name,size"),
        ({"columns": columns, "where": {"popsise": 50}}, "Did you mean 'popsize'"),
        ({"columns": columns, "where": {"popsize": 5}}, "only ever '50.0', '60', '70', '50'"),
        ({"columns": {"dimension": "size"}}, "unknown key 'dimension'"),
    ):
        with pytest.raises(InputError, match=message):
            read(text, **keys)


def test_a_maximised_problems_runs_have_the_users_sign(run_study, tmp_path):
    (tmp_path / "m.py").write_text("def f(x): return x[0]")
    own = {"p": {"function": "m.py:f", "bounds": [[0, 9]], "optimum": 9, "maximize": True}}
    theirs, sheet = {"theirs": {"runs": "t.csv"}}, tmp_path / "t.csv"
    for text in ("problem,run,evals,best\np,1,1,2\np,1,5,7\np,1,8,3", "problem,error\np,2"):
        sheet.write_text(text)
        run_study(tmp_path, theirs, own, problems="p")
        assert "theirs,p,0,7.0," in (tmp_path / "results/e/runs.csv").read_text()
    sheet.write_text("problem,best\np,10")
    with pytest.raises(InputError, match="10 is above the optimum, 9"):
        run_study(tmp_path, theirs, own, problems="p")
