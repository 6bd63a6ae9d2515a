"""The launches, used as the manual says."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from mcap.reader import make_reader

from mrs_uav.analysis.record import read_record
from mrs_uav.client import Refusal, connect
from mrs_uav.config.loading import load_config
from mrs_uav.logs.bag import read_bag
from mrs_uav.ros.host.calling import call_remote
from mrs_uav.ros.versions import client_node
from mrs_uav.ros.wire.decoding import seconds
from ros_support import Watch, call, until, xyz
from support import DATA, ROOT, long, processes_with


@pytest.mark.ros2
def test_the_demo_flies_and_leaves_nothing_running(tmp_path):
    file = [DATA / "circle_10_5.txt"] * DATA.is_dir()
    # The demo chooses its own master, so its processes are known by their temporary folder.
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    run = subprocess.run(
        [ROOT / "run", "demo", *file], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    assert float(re.search(r"tracking error: mean (\S+) m", run.stdout)[1]) < 0.1
    assert (tmp_path / run.stdout.splitlines()[-1].partition("report: ")[2]).is_file()
    assert processes_with("TMPDIR", str(tmp_path)) == []


@pytest.mark.ros2
def test_an_example_flies_over_ros_and_its_bag_replays_and_calibrates(system):
    with system.launch(nodelets="true", bag="true", airframe="x500"):
        run = system.run(sys.executable, ROOT / "examples" / "first_flight.py")
        assert run.returncode == 0, run.stderr
    (folder,) = system.home.glob("mrs_uav/flights/*")
    assert read_record(folder).summary["outcome"] == "landed"
    assert system.run("mrs-uav", "report", folder).returncode == 0
    replayed = system.run("mrs-uav", "replay", folder).stdout
    assert float(re.search(r"^rtk +(\S+)", replayed, re.M)[1]) < 20

    (bag,) = system.home.glob("uav1_*.*")
    if bag.suffix == ".mcap":
        with open(bag, "rb") as file:
            assert make_reader(file).get_summary().statistics.message_count > 0
    states = read_bag(bag, lambda topic: topic.endswith("mavros/state"))
    assert not next(states)[2].armed
    (system.home / "smooth.yaml").write_text("estimation: {sources: {rtk: {position_noise: 0.3}}}")
    tables = []
    for index, flags in enumerate(([], [], ["--config", system.home / "smooth.yaml"])):
        out = system.home / f"replay{index}.csv"
        run = system.run("mrs-uav", "replay", bag, "--airframe", "x500", "--out", out, *flags)
        tables.append(out.read_text())
        assert float(re.search(r"^rtk +(\S+)", run.stdout, re.M)[1]) < (100 if flags else 20)
    assert tables[0] == tables[1] != tables[2]

    assert (
        system.run(
            "mrs-uav", "calibrate", bag, "--mass", "2", "--out", system.home / "a.yaml"
        ).returncode
        == 0
    )
    assert load_config(system.home / "a.yaml").airframe.hover_throttle == pytest.approx(
        0.465, abs=0.005
    )


@pytest.mark.ros2
def test_two_vehicles_avoid_each_other(system):
    def swap():
        first, second = connect("uav1"), connect("uav2")
        truths = [Watch(f"/{name}/ground_truth", "nav_msgs/Odometry") for name in ("uav1", "uav2")]
        for vehicle in (first, second):
            vehicle.take_off()
        first.goto(0, 12, 2, wait=False)
        second.goto(0, -6, 2)
        first.wait()
        tracks = [
            {seconds(m.header.stamp): np.array(xyz(m.pose.pose.position)) for m in list(t.all)}
            for t in truths
        ]
        assert (
            min(
                np.linalg.norm(tracks[0][t] - tracks[1][t])
                for t in tracks[0].keys() & tracks[1].keys()
            )
            > 2
        )

    with system.launch(uavs=2, nodelets="true"):
        system.as_node(swap)


@pytest.mark.ros2
def test_nodes_start_in_any_order_and_may_die_in_flight(system):
    started = []

    def fly():
        for name in ("control_manager", "estimation_manager"):
            system.node(name).kill()
        vehicle = connect()
        until(lambda: "FAIL" in system.run("mrs-uav", "check").stdout)
        for name in ("control_manager", "estimation_manager"):
            started.append(subprocess.Popen(commands[name], cwd=system.home))
        vehicle.take_off()
        vehicle.goto(15, 0, 3, wait=False)
        for name in (
            "hw_api",
            "uav_manager",
            "constraint_manager",
            "gain_manager",
            "trajectory_generation",
            "recorder",
        ):
            system.node(name).kill()
        vehicle.wait()
        started[1].kill()
        until(lambda: not vehicle.status.armed)
        assert "no state estimate" in vehicle.status.emergency
        assert Watch("ground_truth", "nav_msgs/Odometry").last.pose.pose.position.z < 0.2

    def fly_and_clean_up():
        try:
            connect().wait_until_ready()
            commands.update(
                {n: system.command_of(n) for n in ("control_manager", "estimation_manager")}
            )
            fly()
        finally:
            for process in started:
                process.kill()
                process.wait()

    commands = {}
    with system.launch():
        system.as_node(fly_and_clean_up)


@pytest.mark.skipif(not shutil.which("tmux"), reason="no tmux")
def test_status_in_a_small_terminal(system):
    def tmux(*words):
        return system.run("tmux", "-S", system.home / "tmux", *words).stdout

    def shows(text):
        until(lambda: text in tmux("capture-pane", "-p"))

    def steer():
        vehicle = connect()
        vehicle.wait_until_ready()
        tmux("-u", "new-session", "-d", "-x", "80", "-y", "24", "mrs-uav", "status")
        shows("*gps_garmin ok")
        shows("Q quit")
        tmux("send-keys", "T")
        shows("flying normally")
        tmux("send-keys", "w")
        until(lambda: vehicle.pose.x > 0.8)
        tmux("send-keys", "c", "1")
        shows("MpcTracker, Se3Controller")
        tmux("send-keys", "L")
        shows("OFFBOARD, disarmed")
        tmux("send-keys", "Q")
        until(lambda: not tmux("list-sessions"))

    with system.launch(nodelets="true"):
        try:
            system.as_node(steer)
        finally:
            tmux("kill-server")


@pytest.mark.long
def test_the_demo_flies_in_field(tmp_path):
    command = [ROOT / "run", "demo", "--realism", "field", "--nodelets"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0 and "outcome: landed" in run.stdout, run.stderr


def test_faults_begin_at_the_boot_in_a_phase_and_on_request(system):
    faults = [
        {"fault": {"sensor_loss": ["rtk"]}},
        {"phase": "landing", "after": 1, "fault": {"pilot": "POSCTL", "sticks": [0, 0, 1]}},
    ]

    def fly():
        vehicle, truth = connect(), Watch("ground_truth", "nav_msgs/Odometry")
        vehicle.take_off()
        with pytest.raises(Refusal, match="rtk is not healthy"):
            vehicle.switch(estimator="rtk")
        for text, answer in (
            ("{mas: 1}", "did you mean 'mass'"),
            ("{kill: hw_api}", "headless only"),
            ("{mass: 0.7}", "injected"),
        ):
            assert answer in call("simulator/fault", "mrs_msgs/String", text).message
        until(lambda: vehicle.status.mass > 4.1)
        vehicle.land(wait=False)
        until(lambda: truth.last.pose.pose.position.z > 5)

    with system.launch(nodelets="true", config={"simulation": {"faults": faults}}):
        system.as_node(fly)


@pytest.mark.parametrize(
    ("step", "nodelets"), [long(1, "false"), long(-1, "true"), (3600, "true"), long(-3600, "false")]
)
def test_a_step_of_the_clock_does_not_move_the_vehicle(system, step, nodelets):
    simulation = {
        "realism": "field",
        "faults": [{"phase": "flying", "after": 9, "fault": {"clock_step": step}}],
    }

    def fly():
        vehicle = connect()
        vehicle.take_off()
        vehicle.sleep(6)
        truth = Watch("ground_truth", "nav_msgs/Odometry")
        vehicle.sleep(7)
        stamps = np.array([seconds(m.header.stamp) for m in truth.all])
        places = np.array([xyz(m.pose.pose.position) for m in truth.all])
        assert np.abs(np.diff(stamps)).max() == pytest.approx(abs(step), abs=0.1)
        moved = np.linalg.norm(places - places[0], axis=1).max()
        print(f"moved {moved:.3f} m")
        assert moved < 0.2 and vehicle.status.flying_normally
        vehicle.land()

    config = {"simulation": simulation, "estimation": {"initial": "rtk"}}
    with system.launch(nodelets=nodelets, config=config):
        system.as_node(fly)


def test_a_request_that_would_be_late_is_not_sent(system):
    def probe():
        connect().wait_until_ready()
        with pytest.raises(Refusal, match="too late"):
            call_remote(client_node(), "uav1", "mavros/cmd/arming", True, in_time=lambda: False)
        state = Watch("mavros/state", "mavros_msgs/State")
        until(lambda: len(state.all) > 2)
        assert not state.last.armed
        assert (
            call_remote(client_node(), "uav1", "mavros/cmd/arming", True, in_time=lambda: True) == 0
        )

    with system.launch(nodelets="true"):
        system.as_node(probe)


@pytest.mark.ros2
def test_everything_is_swapped_in_flight_with_a_plugin_by_entry_point(system):
    (info := system.home / "python" / "glide-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: glide\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "[mrs_uav.trackers]\nGlideTracker = glide_tracker:GlideTracker"
    )
    folders = info.parent, ROOT / "examples/plugins/entry_point", system.environment["PYTHONPATH"]
    system.environment["PYTHONPATH"] = os.pathsep.join(map(str, folders))

    def fly():
        vehicle, truth = connect(), Watch("ground_truth", "nav_msgs/Odometry")
        vehicle.take_off()
        vehicle.goto(8, 0, 2, wait=False)
        for kind, name in (("estimator", "rtk"), ("controller", "Se3Controller")):
            vehicle.sleep(1.0)
            vehicle.switch(**{kind: name})
            until(lambda: getattr(vehicle.status, kind) == name)  # noqa: B023
        vehicle.wait()
        vehicle.switch(tracker="GlideTracker")
        vehicle.goto(8, 2, 2)
        assert vehicle.status.tracker == "GlideTracker" and vehicle.status.flying_normally
        assert xyz(truth.last.pose.pose.position) == pytest.approx((8, 2, 2), abs=0.5)

    with system.launch(nodelets="true", config={"control": {"extra_trackers": ["GlideTracker"]}}):
        system.as_node(fly)
