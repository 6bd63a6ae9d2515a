"""Campaigns on local cores and on a real Dask cluster."""

import shlex
import signal
import subprocess
import sys
import time

import pytest

from support import ROOT, mrs_uav

#: In the stronger wind the vehicle leans too far.
SCENARIO = "steps: [{sleep: 1}]\nalways: {tilt: 8}\nconfig: {estimation: {running: [rtk]}}"


@pytest.fixture
def campaign(tmp_path):
    """Starts one, and returns it once it has a result."""
    (tmp_path / "hover.yaml").write_text(SCENARIO)
    journal, started = tmp_path / "results.jsonl", []

    def start(*flags):
        command = [
            sys.executable,
            ROOT / "scripts" / "mrs-uav",
            "campaign",
            "hover.yaml",
            f"--out={journal}",
            *flags,
        ]
        started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        while started[-1].poll() is None and not (journal.exists() and journal.stat().st_size):
            time.sleep(0.02)
        return started[-1]

    yield start
    for process in started:
        process.terminate()
        process.communicate()


def test_it_resumes_and_gives_the_command_that_repeats_a_failure(campaign, tmp_path):
    flags = "--seeds=3", "--jobs=1", "--set=simulation/wind/velocity=[0,0,0],[9,0,0]"
    first = campaign(*flags)
    first.send_signal(signal.SIGTERM)
    assert first.wait(60) == 130

    second = campaign(*flags)
    lines = second.communicate(timeout=300)[0].splitlines()
    assert second.returncode == 1 and lines[-1] == "3 of 6 passed"
    assert lines[0].startswith("6 flights") and ", 0 of them" not in lines[0]
    assert len((tmp_path / "results.jsonl").read_text().strip().splitlines()) == 6
    again = mrs_uav(*shlex.split(lines[-3])[1:], cwd=tmp_path)
    assert again.returncode == 1 and lines[-2].strip().split("; ")[0] in again.stdout


def test_a_cluster_that_loses_a_worker_flies_every_case(campaign, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        flags = "--nthreads=1 --no-nanny --no-dashboard --host=127.0.0.1"
        flags += " --dashboard-address=127.0.0.1:0"
        workers = [subprocess.Popen(command + flags.split(), cwd=tmp_path) for _ in range(2)]
        try:
            cluster.wait_for_workers(2, timeout=120)
            run = campaign("--seeds=10", f"--scheduler={cluster.scheduler_address}")
            workers[0].kill()
            assert run.poll() is None
            assert run.communicate(timeout=300)[0].splitlines()[-1] == "10 of 10 passed"
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
