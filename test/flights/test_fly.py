"""`fly` and `plan`, to their contract."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from mrs_uav.analysis.record import read_record
from mrs_uav.cli.main import main
from mrs_uav.core.geodesy import Geodesy
from mrs_uav.mission_files.mission_file import read_mission
from support import DATA, GROUPS, ROOT, long, mrs_uav, needs_real_files, worst_ratio

COLUMNS = """t x y z heading tilt ref_x ref_y ref_z ref_heading
phase tracker controller estimator throttle armed"""


@pytest.fixture
def fly(tmp_path, capsys):
    def flown(file, *flags):
        """The record, its reference during the mission, and the warnings."""
        assert main(["fly", str(file), f"--out={tmp_path / 'out'}", *flags]) == 0
        record = read_record(tmp_path / "out")
        reference = record.rows("ref_x", "ref_y", "ref_z", "ref_heading")
        return record, reference[record.columns["phase"] == "mission"], capsys.readouterr().err

    return flown


def test_a_planned_file_flies_from_rest_to_rest(tmp_path, fly):
    square, planned = ROOT / "examples" / "data" / "square.csv", tmp_path / "planned.csv"
    assert main(["plan", str(square), f"--out={planned}", "--constraints=fast", "--dt=0.05"]) == 0
    assert planned.read_text().startswith("t,x,y,z,heading\n")
    rows = np.loadtxt(planned, delimiter=",", skiprows=1)
    assert (
        worst_ratio(np.vstack((rows[[0] * 4], rows, rows[[-1] * 4]))[:, 1:], 0.05, GROUPS["fast"])
        < 1.02
    )

    record, reference, warnings = fly(planned, "--constraints=fast", "--controller=Se3Controller")
    assert set(COLUMNS.split()) <= record.columns.keys() and not warnings
    assert np.diff(record.columns["t"]) == pytest.approx(0.01)
    assert reference[[0, -1], :3] == pytest.approx(rows[[0, -1], 1:4], abs=0.06)
    assert record.columns["armed"][-1] == 0 and record.columns["z"][-1] < 0.2
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert (summary["format_version"], summary["outcome"]) == (1, "landed")
    assert summary["config"]["control"]["controller"] == "Se3Controller"
    assert summary["metrics"]["mean_control_error"] < 0.05


def test_a_file_that_asks_for_too_much_is_flown_within_the_limits(tmp_path, fly):
    angles = np.linspace(0, 4 * np.pi, 40)
    np.savetxt(
        tmp_path / "fast.txt",
        np.column_stack((4 * np.cos(angles), 4 * np.sin(angles), 3 + 0 * angles)),
    )
    _, reference, warnings = fly(tmp_path / "fast.txt")
    assert "asks for" in warnings and worst_ratio(reference, 0.01, GROUPS["medium"]) < 1.02


def test_an_emergency_exits_with_1(tmp_path):
    (tmp_path / "line.csv").write_text("".join(f"{k / 10},0,2\n" for k in range(100)))
    (tmp_path / "strict.yaml").write_text("safety: {control_error: {MpcController: {eland: 0.01}}}")
    run = mrs_uav("fly", "line.csv", "--config=strict.yaml", "--out=out", cwd=tmp_path)
    assert run.returncode == 1 and "strict.yaml" in run.stderr
    assert read_record(tmp_path / "out").summary["outcome"] == "emergency"


@pytest.mark.parametrize(
    ("text", "flag", "expected"),
    [
        ("0,0,2\n1,0,two\n", "--seed=0", "line 2"),
        ("0,0,2\n0,0,80\n", "--seed=0", "safety area"),
        ("0,0,2\n", "--controller=Se3Controler", "did you mean 'Se3Controller'"),
        ("0,0,2\n", "--constraints=quick", "quick"),
    ],
)
def test_refused_input_gets_one_message_and_no_record(tmp_path, text, flag, expected):
    (tmp_path / "file.csv").write_text(text)
    run = mrs_uav("fly", "file.csv", flag, "--out=out", cwd=tmp_path)
    assert run.returncode == 2 and expected in run.stderr and run.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


@needs_real_files
@pytest.mark.parametrize(
    ("name", "group", "too_fast"),
    [
        ("circle_10_5.txt", "fast", False),
        ("eight_8ms.txt", "agile", False),
        ("eight_8ms.txt", "fast", True),
    ],
)
def test_real_trajectories(fly, name, group, too_fast):
    record, reference, warnings = fly(
        DATA / name, f"--constraints={group}", "--controller=Se3Controller"
    )
    assert ("asks for" in warnings) == too_fast
    assert worst_ratio(reference, 0.01, GROUPS[group]) < 1.02
    assert record.summary["metrics"]["mean_error"] < 0.1


@needs_real_files
@pytest.mark.parametrize(
    "name", [long("qgroundcontrol_sample.plan"), "qgroundcontrol_sample_with_survey.plan"]
)
def test_real_plans_fly_to_the_end(fly, name):
    record, _, _ = fly(DATA / name, "--constraints=fast")
    route, flown = read_mission(DATA / name).content, record.position
    assert len(route.waypoints) >= 3
    for latitude, longitude, height, *_ in route.waypoints:
        place = (*Geodesy.around(*route.home).to_metres(latitude, longitude), height)
        flown = flown[np.linalg.norm(flown - place, axis=1).argmin() :]
        assert np.linalg.norm(flown[0] - place) < 1.0


def test_a_step_of_the_wall_clock_does_not_end_the_flight_early(tmp_path, fly):
    step = "{phase: flying, after: 4, fault: {clock_step: 3600}}"
    (tmp_path / "step.yaml").write_text(f"simulation: {{faults: [{step}]}}")
    square = ROOT / "examples" / "data" / "square.csv"
    _, reference, _ = fly(square, "--waypoints", f"--config={tmp_path / 'step.yaml'}")
    assert reference[-1, :3] == pytest.approx((0, 0, 3), abs=0.3) and reference[:, 1].max() > 9.9


def test_a_reader_that_has_gone_ends_a_command_without_a_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "mrs_uav.cli", "config", "--reference"]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")
