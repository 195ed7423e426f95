"""The workflow does what someone who knows Snakemake expects of it."""

import json
import os
import shutil
import textwrap
from functools import partial

import pytest

from detdfo.cli import main

ONE_RUN = "out/results/demo/mine/pump/seed-2.json"


def contents(folder):
    """Every file with its date and content, but for Snakemake's own."""
    files = (path for path in folder.path.rglob("*") if ".snakemake" not in path.parts)
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in files}


def add_rules(folder, text):
    with (folder.path / "Snakefile").open("a") as snakefile:
        snakefile.write(textwrap.dedent(text))


def test_one_run_is_made_alone_equals_its_row_and_is_reused(folder, original, capsys):
    assert "Optimizer runs to make: 1." in folder.snakemake(ONE_RUN)
    assert folder.take_calls() == [2]
    assert [path.name for path in folder.batches()] == ["2-2.npz"]
    text = (folder.path / ONE_RUN).read_text()
    row = original.runs().query("algorithm == 'mine' and problem == 'pump' and seed == 2").iloc[0]
    assert all(row[key] == value for key, value in json.loads(text).items() if key != "x")

    assert "Optimizer runs to make: 15." in folder.snakemake("results")
    assert folder.take_calls() == [0, 0, 1, 1, 2, 3, 3]
    assert folder.runs().equals(original.runs())
    assert "Nothing to be done" in folder.snakemake(ONE_RUN)

    os.chdir(folder.path)
    capsys.readouterr()
    assert main(["run", "mine", "pump", "--seed", "2", "--experiment", "demo"]) == 0
    assert capsys.readouterr().out == text


def test_one_run_comes_from_a_stored_block_and_follows_the_settings(finished):
    finished.snakemake(ONE_RUN)
    assert finished.take_calls() == []
    finished.edit_experiment(budget=50)
    finished.snakemake(ONE_RUN)
    assert json.loads((finished.path / ONE_RUN).read_text())["evaluations"] == 50
    finished.edit_experiment(budget=300)
    finished.snakemake(ONE_RUN)
    assert json.loads((finished.path / ONE_RUN).read_text())["evaluations"] == 300
    assert finished.take_calls() == [2]


@pytest.mark.parametrize("flags", ["--forceall", "--forcerun run_batch"])
def test_forced_runs_are_counted(finished, flags):
    output = finished.snakemake("results", "--dry-run", *flags.split())
    assert "16, of which 16 are repeated:\n  16 because the command forces them" in output


@pytest.mark.parametrize("target", ["results", "tables"])
def test_forcing_one_run_has_the_results_collected_again(folder, target):
    model = "import os\ndef cost(x): return os.stat('v').st_size\ndef limit(x): return 0"
    (folder.path / "config/model.py").write_text(model)
    (folder.path / "v").write_text(".")  # detdfo does not follow os.stat
    folder.snakemake(target)
    (folder.path / "v").write_text("..")
    folder.snakemake(ONE_RUN, "--forceall")
    folder.take_calls()
    folder.snakemake(target)
    assert set(folder.runs().query("algorithm == 'mine' and problem == 'pump'").best) == {2}
    assert folder.take_calls() == []
    assert "Nothing to be done" in folder.snakemake(target)


def test_one_run_beside_the_whole_study_is_not_made_twice(folder):
    folder.snakemake(ONE_RUN, "results")
    assert folder.take_calls() == [0, 0, 1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize("name", ["de F=0.5, {x}", "de/rand/1"])
def test_one_run_takes_any_algorithms_name(folder, name):
    folder.edit(lambda study: study["algorithms"].update({name: {"method": "de"}}))
    folder.edit_experiment(algorithms=[name])
    target = f"out/results/demo/{name}/rastrigin-2/seed-0.json"
    folder.snakemake(target)
    assert json.loads((folder.path / target).read_text())["algorithm"] == name


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("dmeo/abc/pump/seed-0.json", "Did you mean 'demo'"),
        ("demo/ABC/pump/seed-0.json", "Did you mean 'abc'"),
        ("demo/abc/rastrigin/seed-0.json", "Did you mean 'rastrigin-2'"),
        ("demo/abc/pump/seed-4.json", "the seeds 0 to 3"),
        ("runs/pso/griewank/{key}/2-2.npz", "is that of abc on rastrigin-2"),
        ("runs/abc/rastrigin-2/{key}/3-2.npz", "first and last seed"),
        ("runs/abc/rastrigin-2/0123/2-2.npz", "seed-<seed>.json"),
    ],
)
def test_a_wrong_target_is_refused(folder, target, message):
    key = folder.plan().experiments["demo"]["abc", "rastrigin-2"].key
    output = folder.snakemake(f"out/results/{target.format(key=key)}", succeeds=False)
    assert message in output and "Traceback" not in output and ".smk" not in output
    assert not (folder.path / "out").exists()


@pytest.mark.parametrize("flags", ["--dry-run", "--dag", "--summary", "--delete-all-output -n"])
def test_looking_changes_nothing(finished, flags):
    finished.edit_experiment(seeds=5)
    finished.edit(lambda study: study["tables"]["means"].update(caption="Other words."))
    finished.batches()[0].write_bytes(b"cut short")
    before = contents(finished)
    finished.snakemake(*flags.split())
    assert contents(finished) == before


def test_a_dry_run_of_a_new_study_makes_no_folder_and_foretells_the_real_one(folder):
    before = contents(folder)
    planned = folder.snakemake("tables", "--dry-run")
    assert contents(folder) == before
    for output in (planned, folder.snakemake("tables")):
        assert "Optimizer runs to make: 16." in output and output.count("Running ") == 4


def test_the_graph_and_the_summary_show_every_job_and_which_are_due(finished):
    finished.edit(lambda study: study["tables"]["means"].update(caption="Other words."))
    graph = finished.snakemake("tables", "figures", "--dag").splitlines()
    assert sum("run_batch" in line for line in graph) == 4
    due = [line for line in graph if "label = " in line and "dashed" not in line]
    assert len(due) == 2 and any("write_table" in line for line in due)
    lines = finished.snakemake("tables", "figures", "--summary").splitlines()
    plans = {line.split("\t")[0]: line.split("\t")[-1] for line in lines if line.startswith("out/")}
    assert sum(name.endswith(".npz") for name in plans) == 4
    assert {name for name, plan in plans.items() if plan != "no update"} == {
        "out/tables/table-means.tex",
        "out/tables/table-means.csv",
    }


def test_all_output_can_be_deleted_and_made_again(finished, original):
    finished.snakemake("--delete-all-output")
    for folder in ("results", "figures", "tables", "manuscript"):
        assert not [path for path in (finished.path / "out" / folder).rglob("*") if path.is_file()]
    finished.snakemake("tables")
    assert finished.result_bytes() == original.result_bytes()


def test_touch_marks_an_output_as_up_to_date(finished):
    finished.edit(lambda study: study["tables"]["means"].update(caption="Other words."))
    finished.snakemake("tables", "--touch")
    assert "Nothing to be done" in finished.snakemake("tables")
    assert "Other words." not in (finished.path / "out/tables/table-means.tex").read_text()


def test_naming_the_default_config_changes_nothing(finished):
    assert "Nothing to be done" in finished.snakemake("--configfile", "config/config.yaml")


KILL_AFTER_ONE_FILE = """
import os, signal
from detdfo.study.store import coco_export

def write_then_kill(path, content, write=coco_export.write_atomically, snakemake=os.getpid()):
    write(path, content)
    os.kill(snakemake, signal.SIGKILL)
    os._exit(1)

coco_export.write_atomically = write_then_kill
"""


@pytest.mark.parametrize("profile", [(), ("--workflow-profile", "none")])
def test_a_killed_export_is_made_again(finished, profile):
    export = partial(finished.snakemake, "export", *profile)
    export()
    whole = sorted((finished.path / "out/export").rglob("*"))
    export(
        "--forcerun", "export_runs", succeeds=False, prepare=partial(exec, KILL_AFTER_ONE_FILE, {})
    )
    assert 0 < len(list((finished.path / "out/export").rglob("*.*"))) < 3
    export()
    assert sorted((finished.path / "out/export").rglob("*")) == whole


def test_a_killed_rule_of_the_users_is_made_again(finished):
    add_rules(
        finished,
        """
        rule mine:
            input: OUT / "results/demo/runs.csv"
            output: "mine.txt"
            shell: "echo half >{output}; test -e calm || exec kill -9 $PPID; echo whole >{output}"
        """,
    )
    finished.snakemake("mine.txt", succeeds=False)
    assert (finished.path / "mine.txt").read_text() == "half\n"
    (finished.path / "calm").touch()
    finished.snakemake("mine.txt")
    assert (finished.path / "mine.txt").read_text() == "whole\n"
    assert finished.take_calls() == []


def test_a_users_rule_reads_config_and_follows_its_parameters_and_its_code(finished):
    snakefile = finished.path / "Snakefile"
    (finished.path / "own.yaml").write_text("greeting: hello")
    snakefile.write_text(f"configfile: 'own.yaml'\n{snakefile.read_text()}")
    add_rules(
        finished,
        """
        rule mine:
            output: "mine.txt"
            params: seeds=config["experiments"]["demo"]["seeds"], word=config["greeting"]
            shell: "echo {params.word} {params.seeds} >{output}"
        """,
    )

    def made(*options):
        finished.snakemake("mine.txt", *options)
        return (finished.path / "mine.txt").read_text()

    assert made() == "hello 4\n"
    finished.edit_experiment(seeds=3)
    assert made() == "hello 3\n"
    snakefile.write_text(snakefile.read_text().replace("echo ", "echo oh "))
    assert made() == "oh hello 3\n"
    assert made("--config", "greeting=bye") == "oh bye 3\n"


def test_an_input_that_a_users_rule_makes_comes_with_advice(folder):
    add_rules(
        folder,
        """
        rule mine:
            output: "mesh.txt"
            shell: "echo 1 >{output}"
        """,
    )
    folder.edit(lambda study: study["problems"]["pump"].update(files=["../mesh.txt"]))
    cure = "`touch mesh.txt` and then `snakemake --force mesh.txt --cores 1`"
    assert cure in folder.snakemake("mesh.txt", succeeds=False)
    (folder.path / "mesh.txt").touch()
    assert "Warning" not in folder.snakemake("--force", "mesh.txt")
    assert "Warning" not in folder.snakemake("mesh.txt", "results")

    snakefile = folder.path / "Snakefile"
    snakefile.write_text(snakefile.read_text().replace("echo 1", "echo 2"))
    assert "is about to make mesh.txt again" in folder.snakemake("mesh.txt", "results")
    assert "8 because mesh.txt changed" in folder.snakemake("mesh.txt", "results")


def test_a_users_run_block_has_a_process_of_its_own(finished):
    add_rules(
        finished,
        """
        rule mine:
            output: "mine.txt"
            run:
                print(os.getpid(), file=open(output[0], "w"), flush=True)
        """,
    )
    snakemake = finished.start("mine.txt", "--cores", "1")
    assert snakemake.wait() == 0
    assert int((finished.path / "mine.txt").read_text()) != snakemake.pid


def test_the_users_handlers_run_beside_ours_and_under_the_lock(folder):
    add_rules(
        folder,
        """
        onstart:
            shell("! {sys.executable:q} -m snakemake tables --cores 1 --no-hooks 2>second.log")
        onerror:
            print("The user's handler.")
        """,
    )
    (folder.path / "raise-2").touch()
    output = folder.snakemake("results", succeeds=False)
    assert "another snakemake is writing" in (folder.path / "second.log").read_text()
    assert "Stopped early" in output and "The user's handler." in output


def test_editing_one_experiment_of_a_clone_makes_no_run_of_another(finished):
    def add_another(study):
        study["experiments"]["other"] = study["experiments"]["demo"] | {"algorithms": ["abc"]}
        study["tables"]["other"] = {"kind": "summary", "experiment": "other", "caption": "Other."}

    finished.edit(add_another)
    finished.snakemake("results")
    shutil.rmtree(finished.path / "out/results/runs")
    finished.edit(lambda study: study["experiments"]["other"].update(seeds=5))
    assert "Optimizer runs to make: 10," in finished.snakemake("tables")
    assert finished.take_calls() == []


def test_a_change_of_style_redraws_and_repeats_no_run(finished):
    figure = finished.path / "out/figures/figure-curves.pdf"
    before = figure.read_bytes()
    finished.edit(lambda settings: settings.update(style={"width": "8.5cm"}))
    finished.snakemake("figures")
    assert figure.read_bytes() != before
    finished.edit(lambda settings: settings["style"].update(formats=["svg", "md"]))
    finished.snakemake("out/figures/figure-curves.svg", "out/tables/table-means.md")
    assert figure.with_suffix(".svg").exists()
    assert (finished.path / "out/tables/table-means.md").read_text().startswith("Table: Means.")
    assert finished.take_calls() == []
