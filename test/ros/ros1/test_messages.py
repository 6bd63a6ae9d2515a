import io
import json

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import Point

from mrs_uav import msg, srv
from mrs_uav.core.records import AxisLimits, Path, Trajectory
from mrs_uav.core.sensors import Setpoint
from mrs_uav.managers import topics
from mrs_uav.ros.host.nodelet import public_views
from mrs_uav.ros.ros1.point_arrays import message_with_array
from mrs_uav.ros.ros1.types import Ros1Types
from mrs_uav.ros.wire import requests
from mrs_uav.ros.wire.channels import CHANNELS
from mrs_uav.ros.wire.parts import Owner
from mrs_uav.ros.wire.services import COMMAND_TOPICS, SERVED
from support import DATA, RELEASED, ROOT, configured, needs_real_files

TYPES = Ros1Types()
CHECKSUMS = yaml.safe_load((ROOT / "test" / "ros" / "ros1" / "checksums.yaml").read_text())
DEFINED = [
    p
    for kind in ("msg", "srv")
    for p in (ROOT / kind).rglob("*.*")
    if p.parent.name not in ("own", "tf2", "mavros2")
]


@pytest.mark.parametrize("path", DEFINED, ids=lambda path: path.name)
def test_checksum(path):
    assert getattr(msg if path.suffix == ".msg" else srv, path.stem)._md5sum == CHECKSUMS[path.stem]


@needs_real_files
def test_the_checksums_are_the_originals():
    wire = yaml.safe_load((DATA.parent / "reference" / "wire_types.yaml").read_text())
    theirs = {name: t["md5"] for name, t in {**wire["messages"], **wire["services"]}.items()}
    ours = [path.stem for path in DEFINED if path.parent.name != "mavros"]
    assert len(ours) > 40 and all(CHECKSUMS[name] == theirs[name] for name in ours)


def as_generated(message_type, fields):
    points = [msg.Reference(Point(*row[:3]), row[3]) for row in fields["points"].tolist()]
    return TYPES.build(message_type, {**fields, "points": points})


def over_the_wire(message, message_type):
    buffer = io.BytesIO()
    message.serialize(buffer)
    return message_type().deserialize(buffer.getvalue())


@pytest.mark.parametrize("count", [0, 1, 7])
def test_points_are_read_as_one_array(count):
    points = np.random.default_rng(0).normal(size=(count, 4))
    trajectory = Trajectory(points, 0.3, "map", False, True, True, 12.5)
    path = Path(
        points, "map", False, True, True, True, False, 0.4, True, True, AxisLimits(1, 2, 3, np.inf)
    )
    for name, record, message in (
        (
            "control_manager/trajectory_reference",
            trajectory,
            as_generated(msg.TrajectoryReference, requests.trajectory_fields(trajectory)),
        ),
        ("trajectory_generation/path", path, as_generated(msg.Path, requests.path_fields(path))),
    ):
        topic, service = COMMAND_TOPICS[name], SERVED[name]
        for codec, carrier in (
            (topic, TYPES.message(topic.type)),
            (service, TYPES.sides(service.type)[0]),
        ):
            (read,) = codec.arguments(over_the_wire(message, carrier))
            assert np.array_equal(read.points, points) and read[1:11] == record[1:11]


@pytest.mark.parametrize("count", [0, 1, 7])
def test_an_array_is_written_and_read_as_the_generated_code_would(count):
    points = np.random.default_rng(0).normal(size=(count, 4))
    trajectory = as_generated(
        msg.TrajectoryReference, requests.trajectory_fields(Trajectory(points, frame="map"))
    )
    plain = srv.GetPathSrvResponse(True, "planned", trajectory, [3, 4])
    read = over_the_wire(plain, message_with_array(srv.GetPathSrvResponse))
    assert np.array_equal(read.trajectory.points, points)
    again = over_the_wire(read, srv.GetPathSrvResponse)
    assert again.trajectory == trajectory and again.waypoint_trajectory_idxs == (3, 4)


@pytest.mark.parametrize(
    "setpoint", [Setpoint(0, np.zeros(3), np.nan), Setpoint(0, np.full(3, np.inf), 0.5)]
)
def test_a_setpoint_that_is_not_finite_never_becomes_a_message(setpoint):
    with pytest.raises(ValueError, match="refusing"):
        CHANNELS[topics.SETPOINT.kind].encode(setpoint)


@pytest.mark.parametrize("file", sorted(RELEASED.glob("ros_names*.json")), ids=lambda f: f.name)
def test_every_released_topic_and_service_keeps_its_checksum(file):
    kinds = {f"service {name}": TYPES.service(codec.type) for name, codec in SERVED.items()}
    kinds.update(
        {f"input {name}": TYPES.message(codec.type) for name, codec in COMMAND_TOPICS.items()}
    )
    kinds.update(
        {
            f"output {view.name}": TYPES.message(view.type)
            for view in public_views(Owner(configured(), "uav1"))
        }
    )
    released = json.loads(file.read_text())
    assert len(released) > 100
    assert {name: kinds[name]._md5sum for name in released} == released
