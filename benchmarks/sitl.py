"""PX4 or ArduCopter SITL from your installation, each flying its own built-in physics.

A second MAVLink channel, which the stack never sees, gives the truth. A gimbal with the vehicle's
id beats on it.
"""

import contextlib
import json
import multiprocessing
import os
import select
import socket
import subprocess
import time
from pathlib import Path

import yaml
from pymavlink.dialects.v20 import common

from mrs_uav.config.loading import load_config
from mrs_uav.core.geometry import rotation_from_quaternion, rotation_z, vector
from mrs_uav.link.framing import Codec
from mrs_uav.link.telemetry import ENU_FROM_NED, FLIP
from mrs_uav.ros.versions import client_node
from mrs_uav.ros.wire import parts

HOST, TRUTH_RATE, CLEARANCE = "127.0.0.1", 100, 0.1
GEODESY = load_config().world.world_origin.geodesy()
LATITUDE, LONGITUDE = GEODESY.to_degrees(0.0, 0.0)
#: The autopilot sends to the first. A cable passes that on, from the second to the third.
LINK_PORT, CABLE_PORT, STACK_PORT = 14540, 14641, 14640
FCU_URL = f"udp://{HOST}:{STACK_PORT}@{HOST}:{CABLE_PORT}"
#: Where a ground station reaches the link, and where ArduCopter's SITL takes its radio.
STATION_PORT, RADIO_PORT = 14650, 5501


class Px4:
    """Its SIH simulator has a thrust that is linear in the throttle; the curve is its tangent."""

    airframe = {"uav_mass": 1.0, "motor_params": {"n_motors": 4, "a": 0.626, "b": -0.49}}
    truth_port, truth_id = 19410, common.MAVLINK_MSG_ID_HIL_STATE_QUATERNION
    gnss_switch = ("SIM_GPS_USED", 0, 10)  #: the parameter, off and on
    hold, land = "AUTO.LOITER", "AUTO.LAND"
    radio = {}

    def __init__(self, build: Path):
        self.command = [build / "bin" / "px4", "-d", build / "etc", "-s", "etc/init.d-posix/rcS"]
        kinds = {
            p["name"]: p["type"]
            for p in json.loads((build / "parameters.json").read_text())["parameters"]
        }
        is_whole = kinds["SIH_LOC_LAT0"] == "Int32"  # up to 1.15, in units of 1e-7°
        latitude, longitude = (
            str(round(x * 1e7) if is_whole else x) for x in (LATITUDE, LONGITUDE)
        )
        self.variables = {
            "PX4_SYS_AUTOSTART": "10040",
            "PX4_HOME_LAT": latitude,
            "PX4_HOME_LON": longitude,
        }

    def prepare(self, folder: Path):
        pass

    @staticmethod
    def read_truth(m):
        w, x, y, z = m.attitude_quaternion
        return m.lat, m.lon, m.alt * 1e-3, vector(m.vx, m.vy, m.vz) / 100, (x, y, z, w)


class ArduCopter:
    airframe = {"uav_mass": 3.0, "motor_params": {"n_motors": 4, "a": 0.23, "b": 0.0}}
    truth_port, truth_id = 14550, common.MAVLINK_MSG_ID_SIM_STATE
    gnss_switch = ("SIM_GPS_DISABLE", 1, 0)
    hold, land = "BRAKE", "LAND"
    radio = {
        "pitch": 1,
        "throttle": 2,
        "reversed": ["pitch"],
        "steering_switch": 8,
        "failsafe_switch": 9,
    }
    variables = {}

    def __init__(self, source: Path):
        defaults = source / "Tools" / "autotest" / "default_params" / "copter.parm"
        self.command = [
            source / "build" / "sitl" / "bin" / "arducopter",
            *("--model", "+", "--home", f"{LATITUDE},{LONGITUDE},488,90"),
            *("--defaults", f"{defaults},own.parm"),
            *("--serial0", f"udpclient:{HOST}:{self.truth_port}"),
            *("--serial1", f"udpclient:{HOST}:{LINK_PORT}"),
        ]

    def prepare(self, folder: Path):
        own = {"RNGFND1_TYPE": 100, "RNGFND1_MIN_CM": 0, "RNGFND1_MAX_CM": 4000}
        own.update(SERIAL1_BAUD=921, BATT_CAPACITY=30000)  # its own pack lasts for seven minutes
        (folder / "own.parm").write_text("".join(f"{key} {value}\n" for key, value in own.items()))

    @staticmethod
    def read_truth(m):
        return m.lat_int, m.lon_int, m.alt, vector(m.vn, m.ve, m.vd), (m.q2, m.q3, m.q4, m.q1)


def onboard_launch(make, home: Path, estimators):
    """Writes the airframe and the configuration to a new folder. Gives the launch's arguments."""
    home.mkdir(parents=True)
    files = {
        "airframe": {**make.airframe, "ground_clearance": CLEARANCE},
        "config": {"estimation": {"running": estimators}, "safety": {"rc": make.radio}},
    }
    for name, content in files.items():
        (home / f"{name}.yaml").write_text(yaml.safe_dump(content))
    paths = [f"{name}:={home / name}.yaml" for name in files]
    urls = f"fcu_url:={FCU_URL}", f"gcs_url:=udp://{HOST}:{STATION_PORT}@"
    return [*urls, *paths]


def bound(port):
    end = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    end.bind((HOST, port))
    return end


def carry(is_cut):
    near, far, autopilot = bound(LINK_PORT), bound(CABLE_PORT), None
    while True:
        for end in select.select([near, far], [], [])[0]:
            data, sender = end.recvfrom(2**16)
            autopilot = sender if end is near else autopilot
            if autopilot and not is_cut.value:
                far.sendto(data, (HOST, STACK_PORT)) if end is near else near.sendto(
                    data, autopilot
                )


def publish_truth(make):
    publisher = client_node().publisher("/uav1/ground_truth", "nav_msgs/Odometry")
    end, sender, ground, asked_at = bound(make.truth_port), None, None, 0.0
    codec = Codec(lambda data: end.sendto(data, sender), 255, 190)
    gimbal = Codec(lambda data: end.sendto(data, sender), 1, common.MAV_COMP_ID_GIMBAL)
    to_grid = rotation_z(GEODESY.convergence()) @ ENU_FROM_NED
    while True:
        data, sender = end.recvfrom(2**16)
        now = time.time()
        if now - asked_at > 1:
            kind = common.MAV_TYPE_GIMBAL, common.MAV_AUTOPILOT_GENERIC
            gimbal.send(common.MAVLink_heartbeat_message(*kind, 0, 0, common.MAV_STATE_ACTIVE, 3))
            asked_at, stream = now, (make.truth_id, 1e6 / TRUTH_RATE, 0, 0, 0, 0, 0)
            codec.send(common.MAVLink_command_long_message(1, 1, 511, 0, *stream))
        for message in codec.parse(data):
            if message.get_msgId() == make.truth_id:
                latitude, longitude, altitude, velocity, quaternion = make.read_truth(message)
                if abs(latitude * 1e-7 - LATITUDE) > 1:  # not placed yet
                    continue
                ground = altitude - CLEARANCE if ground is None else ground
                x, y = GEODESY.to_metres(latitude * 1e-7, longitude * 1e-7)
                attitude = to_grid @ rotation_from_quaternion(*quaternion) * FLIP
                motion = vector(x, y, altitude - ground), to_grid @ velocity, attitude
                head = parts.header(now, "uav1/world_origin")
                publisher.publish(parts.odometry(head, "uav1/fcu", *motion, vector(0, 0, 0)))


@contextlib.contextmanager
def running(make, folder: Path):
    """Gives a flag that cuts the link."""
    is_cut = multiprocessing.RawValue("b", 0)
    helpers = [
        multiprocessing.Process(target=carry, args=(is_cut,)),
        multiprocessing.Process(target=publish_truth, args=(make,)),
    ]
    for helper in helpers:
        helper.start()
    make.prepare(folder)
    with open(folder / "autopilot.log", "w") as log:
        options = {"cwd": folder, "stdout": log, "stderr": log, "stdin": subprocess.DEVNULL}
        autopilot = subprocess.Popen(make.command, env={**os.environ, **make.variables}, **options)
    try:
        yield is_cut
    finally:
        for process in (autopilot, *helpers):
            process.kill()
        autopilot.wait()
