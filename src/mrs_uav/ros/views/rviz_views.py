"""The control manager's topics for RViz."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np

from mrs_uav.core.frames import BODY, LEVEL_BODY
from mrs_uav.core.records import Trajectory
from mrs_uav.core.sensors import Obstacles
from mrs_uav.managers import topics
from mrs_uav.managers.messages import ControlStep
from mrs_uav.ros.host.outlet import View
from mrs_uav.ros.views import markers
from mrs_uav.ros.views.control_views import step_header
from mrs_uav.ros.wire import parts
from mrs_uav.ros.wire.parts import Fields, Owner

_GREEN = (0, 0.8, 0.3)
_RED = (1, 0.2, 0.2)
_BLUE = (0.3, 0.6, 1)
_ORANGE = (1, 0.6, 0)
_WHITE = (1, 1, 1)
_MOST_POINTS = 2000
_METRES_PER_NEWTON = 0.5


def _area(_: Any, owner: Owner) -> Fields:
    band, zones = owner.config.world.safety_area.vertical, []
    low, high = band.min_z, band.max_z
    for index, (corners, frame) in enumerate(owner.config.world.outlines()):
        edges = []
        for a, b in zip(corners, np.roll(corners, 1, axis=0)):
            edges += [(*a, low), (*b, low), (*a, high), (*b, high), (*a, low), (*a, high)]
        colour = _RED if index else _GREEN
        zones.append(
            markers.lines(
                f"zone {index}", owner.frame(frame), markers.LINE_LIST, edges, colour, 0.08
            )
        )
    return {"markers": zones}


def _vehicle(_: Any, owner: Owner) -> Fields:
    shape, count = owner.config.airframe.shape, owner.config.airframe.motor_params.n_motors
    ring = shape.propeller_radius * np.exp(1j * np.linspace(0.0, math.tau, 13))
    lines: list[complex] = []
    for k in range(count):
        hub = cmath.rect(shape.arm_length, math.tau * (k + 0.5) / count)
        lines += [0j, hub, *(hub + ring.repeat(2)[1:-1])]
    body, nose = [(p.real, p.imag, 0.0) for p in lines], [(0, 0, 0), (2 * shape.arm_length, 0, 0)]
    return {
        "markers": [
            markers.lines("frame", owner.frame(BODY), markers.LINE_LIST, body, _WHITE, 0.04),
            markers.lines("nose", owner.frame(BODY), markers.ARROW, nose, _RED, 0.04),
        ]
    }


def _disturbances(step: ControlStep, owner: Owner) -> Fields:
    world = step.world_force * cmath.rect(1.0, -step.estimate.state.heading)
    arrows = []
    for name, force, colour in (("world", world, _BLUE), ("body", step.body_force, _ORANGE)):
        tip = force * _METRES_PER_NEWTON
        ends = [(0.0, 0.0, 0.0), (tip.real, tip.imag, 1e-3)]
        arrows.append(
            markers.lines(name, owner.frame(LEVEL_BODY), markers.ARROW, ends, colour, 0.06)
        )
    return {"markers": arrows}


def _bumper(obstacles: Obstacles, owner: Owner) -> Fields:
    half, walls = math.pi / max(len(obstacles.sectors), 1), []
    for k, distance in enumerate(obstacles.sectors.tolist()):
        if math.isfinite(distance):
            ends = (cmath.rect(distance, (2 * k + side) * half) for side in (-1, 1))
            walls += [(end.real, end.imag, 0.0) for end in ends]
    marker = markers.lines(
        "bumper", owner.frame(LEVEL_BODY), markers.LINE_LIST, walls, _ORANGE, 0.1
    )
    marker.update(action=markers.ADD if walls else markers.DELETE, lifetime=1.0)
    return {"markers": [marker]}


def _prediction(step: ControlStep, owner: Owner) -> Fields:
    prediction = step.reference.prediction
    rows = prediction.states[:, 0].tolist() if prediction else []
    return {"header": step_header(step, owner), "poses": list(map(parts.level_pose, rows))}


def _trajectory(trajectory: Trajectory, owner: Owner) -> Fields:
    points = trajectory.points[:: 1 + len(trajectory.points) // _MOST_POINTS, :3].tolist()
    frame = owner.frame(trajectory.frame)
    points *= 1 + (len(points) < 2)
    return {"markers": [markers.lines("path", frame, markers.LINE_STRIP, points, _BLUE, 0.05)]}


VIEWS = [
    View(topics.CONSTRAINTS, "control_manager/safety_area_markers", markers.ARRAY, _area, every=10),
    View(topics.CONSTRAINTS, "control_manager/vehicle_markers", markers.ARRAY, _vehicle, every=10),
    View(
        topics.CONTROL_STEP,
        "control_manager/disturbances_markers",
        markers.ARRAY,
        _disturbances,
        every=10,
    ),
    View(
        topics.CONTROL_STEP,
        "control_manager/mpc_tracker/predicted_trajectory_debugging",
        "geometry_msgs/PoseArray",
        _prediction,
        every=10,
    ),
    View(topics.OBSTACLES, "control_manager/bumper_markers", markers.ARRAY, _bumper),
    View(
        topics.LOADED_TRAJECTORY,
        "control_manager/trajectory_original/markers",
        markers.ARRAY,
        _trajectory,
        latched=True,
    ),
]
