"""The SLURM profile. With DETDFO_TEST_SLURM=1, root also runs it on a one-node cluster."""

import math
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import yaml

from detdfo.cli import main
from detdfo.study.config import load_study
from detdfo.study.planning.plan import Plan

ROOT = Path(__file__).parents[2]
PROFILE = "workflow/profiles/slurm"

# Everything is on loopback and in one folder, so an installed SLURM is neither used nor disturbed.
SLURM_CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc={home}/jobs.txt
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=all Nodes=node Default=YES State=UP
"""


def test_the_thesis_is_hundreds_of_submissions(tmp_path):
    profile = yaml.safe_load((ROOT / PROFILE / "config.yaml").read_text())
    batches = Plan(load_study(ROOT / "config/config.yaml", {"output": str(tmp_path)})).all_batches()
    size = profile["group-components"][profile["groups"]["run_batch"]]
    assert 100 <= math.ceil(len(batches) / size) < 1000


def free_ports(count):
    with ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


def wait_until(ready, what):
    deadline = time.monotonic() + 60
    while not ready():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.2)


@contextmanager
def daemon(*command, env):
    with subprocess.Popen(command, env=env) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture
def cluster():
    """The environment in which SLURM's commands reach a cluster that lasts for one test."""
    if not os.environ.get("DETDFO_TEST_SLURM"):
        pytest.skip("starts SLURM's daemons and takes minutes; set DETDFO_TEST_SLURM=1")
    missing = [p for p in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(p)]
    assert not missing and os.geteuid() == 0, f"needs root and SLURM; missing: {missing}"
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # a socket's path is short
        home.chmod(0o755)
        host = socket.gethostname().partition(".")[0]
        conf = home / "slurm.conf"
        conf.write_text(SLURM_CONF.format(home=home, host=host, ports=free_ports(2)))
        (home / "munge.key").touch(mode=0o600)
        (home / "munge.key").write_bytes(os.urandom(128))
        # The plugin hides SLURM_CONF from srun, which would then look for a cluster by DNS.
        srun = f'SLURM_CONF={conf} exec {shutil.which("srun")} "$@"'
        (home / "srun").write_text(f"#!/bin/sh\n{srun}\n")
        (home / "srun").chmod(0o755)
        env = os.environ | {"SLURM_CONF": str(conf), "PATH": f"{home}:{os.environ['PATH']}"}

        def ask(*command):
            return subprocess.run(command, env=env, capture_output=True, text=True).stdout.strip()

        files = [f"--{kind}-file={home}/munge.{kind}" for kind in ("key", "pid", "seed")]
        stack.enter_context(
            daemon("munged", "-F", f"--socket={home}/munge.socket", *files, env=env)
        )
        wait_until((home / "munge.socket").exists, "munged")
        stack.enter_context(daemon("slurmctld", "-D", env=env))
        stack.enter_context(daemon("slurmd", "-D", "-N", "node", env=env))
        wait_until(lambda: ask("sinfo", "--noheader", "--format=%t") == "idle", "the node")
        yield env
        ask("scancel", "--partition=all")
        wait_until(lambda: not ask("squeue", "--noheader"), "the jobs to end")


def snakemake(folder, *arguments, env=None):
    """Its exit status."""
    return subprocess.call([sys.executable, "-m", "snakemake", *arguments], cwd=folder, env=env)


def outputs(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    named = {path.relative_to(folder): path for path in files}
    return {n: p.read_bytes() for n, p in named.items() if n.parts[0] not in ("logs", ".detdfo")}


def test_the_quick_study_on_slurm_gives_the_local_results(cluster, tmp_path):
    folder, size = tmp_path / "thesis", 250  # at toy size, a submission's start-up is all its cost
    assert main(["init", str(folder), "--thesis"]) == 0
    quick = ["results", "--configfile", "config/quick.yaml"]
    slurm = ["--profile", PROFILE, "--group-components", f"runs={size}"]
    assert snakemake(folder, *quick, *slurm, env=cluster) == 0
    assert snakemake(folder, *quick, "--cores", "2", "--config", "output=local") == 0

    assert outputs(folder / "build/quick") == outputs(folder / "local") != {}
    batches = list(folder.glob("build/quick/results/runs/**/*.npz"))
    jobs = Path(cluster["SLURM_CONF"]).with_name("jobs.txt").read_text().splitlines()
    assert len(jobs) == math.ceil(len(batches) / size)
    assert all("JobState=COMPLETED" in job and "ProcCnt=1 " in job for job in jobs)


def test_a_failed_run_loses_no_other_of_its_submission(cluster, tmp_path):
    assert main(["init", str(tmp_path)]) == 0
    solver = tmp_path / "config/solver.py"
    first = "    x = rng.uniform(lower, upper)\n"
    fault = "    assert len(lower) < 3 or rng.bit_generator.seed_seq.entropy != 3\n"
    solver.write_text(solver.read_text().replace(first, fault + first))
    slurm = ["results", "--profile", PROFILE, "--latency-wait", "1"]
    assert snakemake(tmp_path, *slurm, env=cluster) != 0
    (log,) = tmp_path.glob(".snakemake/slurm_logs/**/*.log")
    blocks = sorted(path.stem for path in tmp_path.glob("out/results/runs/**/*.npz"))
    assert blocks == ["0-2", *["0-9"] * log.read_text().count("Finished jobid"), "4-9"]
