"""Records survive a power cut, and flights survive a full disk."""

import json
import os
from unittest.mock import patch

import pytest

from mrs_uav.analysis.metrics import metrics
from mrs_uav.analysis.record import read_record
from mrs_uav.analysis.recorder import Recorder
from mrs_uav.cli.flying import conclude
from mrs_uav.cli.main import main
from mrs_uav.core.errors import InputError
from mrs_uav.missions.vehicle import Vehicle
from mrs_uav.sim.headless import Headless
from mrs_uav.trials.trial import Trial
from support import configured


def on_board(folder):
    """A stack that records as under ROS."""
    world = Headless(configured())
    stack = world.stacks["uav1"]
    stack.host(Recorder(world.config, "uav1", stack, lambda: folder))
    return stack, Vehicle(stack)


def test_a_record_that_was_never_closed_opens_and_reports(tmp_path):
    _, vehicle = on_board(tmp_path)
    vehicle.take_off()
    vehicle.sleep(3.3)
    for name in ("flight.csv", "events.jsonl"):
        with open(tmp_path / name, "ab") as file:
            file.write(b'12.3,{"half' + b"\0" * 512)
    record = read_record(tmp_path)
    assert vehicle.time - record.columns["t"][-1] <= 1.0 and record.columns["z"][-1] > 1.4
    assert record.summary["outcome"] == "incomplete" and record.summary["config"]["airframe"]
    assert "takeoff" in [event.name for event in record.events]
    assert main(["report", str(tmp_path)]) == 0


def test_the_summary_from_a_few_columns_is_that_of_the_whole_record(tmp_path):
    _, vehicle = on_board(tmp_path)
    vehicle.take_off()
    vehicle.follow([(2, 0, 2), (2, 2, 2)])
    vehicle.land()
    vehicle.sleep(2.0)
    whole = read_record(tmp_path)
    assert whole.summary["outcome"] == "landed" and whole.summary["metrics"] == metrics(whole)
    assert {"takeoff", "mission", "stopping"} <= set(whole.columns["phase"])


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
def test_a_full_disk_ends_only_the_record(tmp_path):
    (tmp_path / "flight.csv").symlink_to("/dev/full")
    stack, vehicle = on_board(tmp_path)
    vehicle.take_off()
    vehicle.goto(3, 0, 2)
    vehicle.land()
    (stopped,) = (event for event in stack.events if event.name == "recording_stopped")
    assert "No space left" in stopped.message and not stopped.emergency


def test_a_record_of_a_later_format_is_refused_by_name(tmp_path):
    summary = Trial(tmp_path, {}, height=2.0).finish().summary
    (tmp_path / "summary.json").write_text(json.dumps({**summary, "format_version": 2}))
    with pytest.raises(InputError, match="format_version 2"):
        read_record(tmp_path)


def test_events_are_on_the_disk_at_once_and_a_full_disk_is_named(tmp_path, capsys):
    world = Headless(configured(), out=tmp_path)
    recorder = world.stacks["uav1"].managers["recorder"]
    recorder.report("mine", "before the kill")
    assert "before the kill" in (tmp_path / "events.jsonl").read_text()
    world.run(3)
    with patch.object(recorder._files["flight.csv"], "write", side_effect=OSError(28, "No space")):
        world.run(1)
    assert conclude(tmp_path, "") == 1
    said = capsys.readouterr()
    assert "No space" in said.err and "never flew" not in said.out
