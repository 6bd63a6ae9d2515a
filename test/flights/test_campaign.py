"""Campaigns on local cores and on a real Dask cluster."""

import shlex
import signal
import subprocess
import sys
import time

import pytest

from mrs_uav.config.faults import Fault
from mrs_uav.trials.cases import make_case
from mrs_uav.trials.faulted_flights import faulted_scenario
from mrs_uav.trials.sound_flights import combinations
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


@pytest.mark.long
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


def test_sound_flights_cover_every_airframe_estimator_and_limit_group():
    cases = [make_case("sound", seed, {}) for seed in range(len(combinations()))]
    flown = {
        (c.scenario.airframe, c.config.estimation.order[0], c.config.control.constraints)
        for c in cases
    }
    assert len(flown) == 5 * (6 * 4 + 4 * 2)
    assert {c.config.simulation.realism for c in cases} == {"field"}
    assert not any(step.fault for case in cases for step in case.scenario.steps)


def test_faulted_flights_have_every_kind_of_fault_and_bounds_that_follow_from_them():
    scenarios = [faulted_scenario(seed) for seed in range(150)]
    keys = {
        key
        for scenario in scenarios
        for step in scenario.steps
        for key in (step.fault.model_fields_set if step.fault else ())
    }
    not_drawn = {"wind", "gusts", "snag", "rc", "obstacle", "restart", "predictions"}
    not_drawn |= {"radio_loss", "stream_rate", "reboot", "hang"}
    assert keys == set(Fault.model_fields) - not_drawn
    for scenario in scenarios:
        if "blackout" in scenario.description:
            assert scenario.always.emergency and scenario.always.outside_ever > 20
        if not scenario.always.emergency:
            assert scenario.always.impact == 2 and scenario.always.outside_ever < 15
    assert 15 < sum(not scenario.always.emergency for scenario in scenarios) < 75


def test_a_built_in_campaign_ends_with_its_failures_by_cause(tmp_path):
    first = next(seed for seed in range(150) if not faulted_scenario(seed).always.emergency)
    overloaded = f"--first={first}", "--seeds=3", "--set=simulation/extra_mass=9"
    run = mrs_uav("campaign", "faults", *overloaded, cwd=tmp_path)
    table = run.stdout.partition("failures by cause")[2]
    assert run.returncode == 1 and "emergency: " in table
    assert table.splitlines()[-1].endswith("of 3 passed")
