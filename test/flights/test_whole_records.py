"""What a record holds beside its table, and the commands that read it."""

import re
import shutil

import numpy as np
import pytest
from mcap.reader import make_reader

from mrs_uav.analysis.metrics import weak_motor
from mrs_uav.analysis.record import read_record
from mrs_uav.analysis.sensor_log import read_samples
from mrs_uav.cli.main import main
from mrs_uav.core.errors import InputError
from mrs_uav.logs.bag import read_bag
from mrs_uav.logs.replay import Replay
from mrs_uav.managers import topics
from mrs_uav.trials.trial import Trial
from support import ROOT, configured


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """In `field`, a motor weakens after a dash."""
    folder = tmp_path_factory.mktemp("record")
    trial = Trial(
        folder, {"simulation/realism": "field", "control/constraints": "fast"}, height=3.0
    )
    trial.vehicle.goto(10, 5, 3, 2.0)
    trial.inject(motor=(2, 0.7))
    weakened_at = trial.now
    trial.vehicle.sleep(6)
    trial.vehicle.land()
    return folder, trial.finish(), weakened_at


def test_it_has_the_fault_the_battery_and_the_weak_motor(flown):
    _, record, weakened_at = flown
    (event,) = (event for event in record.events if event.name == "fault_injected")
    assert event.stamp == pytest.approx(weakened_at) and "motor: [2, 0.7]" in event.message
    assert 0.9 < record.columns["charge"][-1] < np.nanmax(record.columns["charge"])
    assert np.nanmin(record.columns["voltage"]) < np.nanmax(record.columns["voltage"]) - 0.5
    assert weak_motor(record).startswith("motor 3 is weak")
    before = {
        name: rows[record.columns["t"] < weakened_at] for name, rows in record.columns.items()
    }
    assert weak_motor(record._replace(columns=before)) == ""


def test_a_replay_repeats_the_flights_estimates_and_takes_other_settings(flown, tmp_path, capsys):
    (tmp_path / "a.yaml").write_text("estimation: {sources: {rtk: {position_noise: 0.5}}}")
    differences = []
    for flags in ([], [f"--config={tmp_path / 'a.yaml'}"]):
        assert main(["replay", str(flown[0]), *flags]) == 0
        differences.append(float(re.search(r"^rtk +(\S+)", capsys.readouterr().out, re.M)[1]))
    assert differences[0] < 5 and differences[1] > 3 * differences[0]


@pytest.mark.parametrize("missed", [3, 17])
def test_a_replay_that_lacks_the_boot_takes_the_same_samples_as_the_flight(tmp_path, missed):
    """Under ROS the recorder starts when it does. The filters read one sample in each epoch."""
    trial = Trial(tmp_path, {})
    record, replay = trial.finish(), Replay(configured())
    samples = read_samples(tmp_path / "sensors.bin", replay.topics)
    replay.feed(each for each in samples if each[1] > 0.01 * missed + 0.005)
    replay.compare_with(record.columns)
    assert replay.results()[2]["rtk"].difference() < 0.003


def test_samples_that_a_power_cut_ended_are_read_as_far_as_they_go(flown, tmp_path):
    whole = (flown[0] / "sensors.bin").read_bytes()

    def stamps(data):
        (tmp_path / "a").write_bytes(data)
        return [imu.stamp for _, _, imu in read_samples(tmp_path / "a", [topics.IMU])]

    every = stamps(whole[:300_000])
    for end in np.random.default_rng(0).integers(1000, 300_000, 5):
        for tail in (b"", b"\0" * 4096):
            some = stamps(whole[:end] + tail)[:-1]
            assert some == every[: len(some)] and len(some) > end / 600 - 3
    with pytest.raises(InputError, match="does not begin"):
        stamps(b"t,x,y,z")


def test_an_older_record_says_why_it_cannot_be_replayed_and_still_exports(tmp_path, capsys):
    folder = shutil.copytree(ROOT / "test/stored/format_1/record", tmp_path / "old")
    assert main(["replay", str(folder)]) == 2 and "no sensors.bin" in capsys.readouterr().err
    assert main(["export", str(folder)]) == 0 and (folder / "flight.mcap").stat().st_size


def test_the_mcap_library_reads_the_export_and_a_cut_one_still_opens(flown, tmp_path):
    folder, record, _ = flown
    out = tmp_path / "a.mcap"
    assert main(["export", str(folder), "--out", str(out)]) == 0
    with open(out, "rb") as file:
        summary = make_reader(file, validate_crcs=True).get_summary()
    counts = {
        summary.channels[k].topic: n for k, n in summary.statistics.channel_message_counts.items()
    }
    assert counts["/uav1/flight"] == counts["/uav1/reference"] == len(record.columns["t"])
    assert counts["/uav1/events"] == len(record.events) and counts["/uav1/imu"] > 1000

    def throttles():
        return [row.throttle for _, _, row in read_bag(out, "/uav1/flight".__eq__)]

    assert throttles() == record.columns["throttle"].tolist()
    out.write_bytes(out.read_bytes()[: out.stat().st_size * 2 // 3])
    some = throttles()
    assert len(some) > 500 and some == record.columns["throttle"][: len(some)].tolist()


def test_a_swarms_report_has_its_separation(tmp_path):
    script = tmp_path / "a.py"
    script.write_text(
        "from mrs_uav.client import connect\nconnect('uav2').take_off()\nconnect('uav2').land()"
    )
    main(["mission", str(script), "--uavs=2", "--estimator=rtk", f"--out={tmp_path / 'r'}"])
    first, second = (read_record(tmp_path / "r" / name).position for name in ("uav1", "uav2"))
    closest = np.linalg.norm(first[-1] - second[-1])
    assert main(["report", str(tmp_path / "r"), f"--out={tmp_path / 'again.html'}"]) == 0
    for page in ("r/report.html", "again.html"):
        shown = re.findall(r'"min_separation": ([\d.]+)', (tmp_path / page).read_text())
        assert list(map(float, shown)) == pytest.approx([closest] * 2, abs=0.2)
