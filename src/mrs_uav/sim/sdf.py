"""An airframe as a Gazebo model, for the plugins of PX4's sitl_gazebo."""

from __future__ import annotations

import math
from typing import Any, Iterator
from xml.dom import minidom

from mrs_uav.config.airframe import Airframe
from mrs_uav.core.errors import InputError

#: By number of motors: PX4's mixer, and for each of its outputs the rotor's bearing [°],
#: anticlockwise from the nose, and the way it turns.
FRAMES = {
    4: ("quad_x", ((-45, "ccw"), (135, "ccw"), (45, "cw"), (-135, "cw"))),
    6: ("hexa_x", ((-90, "cw"), (90, "ccw"), (30, "cw"), (-150, "ccw"), (-30, "ccw"), (150, "cw"))),
}
#: Rotor speed [rad/s] added by full throttle. Any will do: the motor constant makes up for it.
_SPEED_RANGE = 1000.0
#: The plugin's own defaults, which it reports but does not all apply.
_GPS_NOISE = {
    "gpsXYRandomWalk": 2.0,
    "gpsZRandomWalk": 4.0,
    "gpsXYNoiseDensity": 2e-4,
    "gpsZNoiseDensity": 4e-4,
    "gpsVXYNoiseDensity": 0.2,
    "gpsVZNoiseDensity": 0.4,
}
_IMU_NOISE = {"gyroscopeNoiseDensity": 2e-4, "accelerometerNoiseDensity": 2e-3}
#: Of each rotor's link [kg].
_ROTOR_MASS = 0.005
#: Of each sensor's link [kg].
_SENSOR_MASS = 0.01
_FOOT = 0.02
#: The drag of a rotor's disc [N per m/s and per newton of thrust], at hover.
_ROTOR_DRAG = 0.02


def _tag(name: str, *children: str, attributes: str = "", **fields: Any) -> str:
    inner = "".join(f"<{key}>{value}</{key}>" for key, value in fields.items())
    return f"<{name} {attributes}>{inner}{''.join(children)}</{name}>"


def _plugin(library: str, name: str, *children: str, **fields: Any) -> str:
    attributes = f'name="{name}" filename="libgazebo_{library}.so"'
    return _tag("plugin", *children, attributes=attributes, robotNamespace="", **fields)


def _link(name: str, pose: str, mass: float, inertia: tuple[float, ...], *children: str) -> str:
    moments = _tag("inertia", "", **dict(zip(("ixx", "iyy", "izz"), inertia)))  # type: ignore[arg-type]
    inertial = _tag("inertial", moments, mass=mass)
    return _tag("link", inertial, *children, attributes=f'name="{name}"', pose=pose)


def _joint(name: str, child: str, kind: str = "fixed") -> str:
    axis = _tag("axis", xyz="0 0 1") * (kind == "revolute")
    return _tag(
        "joint",
        axis,
        attributes=f'name="{name}_joint" type="{kind}"',
        parent="base_link",
        child=child,
    )


def _sensor(name: str, kind: str, pose: str, *children: str) -> str:
    """PX4's bridge finds a sensor by the name of the joint that holds its nested model."""
    sensor = _tag(
        "sensor",
        *children,
        attributes=f'name="{name}" type="{kind}"',
        pose=pose,
        always_on=1,
        update_rate=25,
    )
    link = _link("link", "0 0 0 0 0 0", _SENSOR_MASS, (1e-5,) * 3, sensor)
    return _tag("model", link, attributes=f'name="{name}"') + _joint(name, f"{name}::link")


def _rotor(airframe: Airframe, index: int, bearing: float, turning: str) -> str:
    """The speed is linear in the throttle and zero at b, so the force follows the thrust curve."""
    shape, curve, name = airframe.shape, airframe.motor_params, f"rotor_{index}"
    x, y = (shape.arm_length * f(math.radians(bearing)) for f in (math.cos, math.sin))
    blade = _tag("geometry", _tag("box", size=f"{2 * shape.propeller_radius} 0.02 0.005"))
    visual = _tag("visual", blade, attributes='name="blade"')
    hover_speed = _SPEED_RANGE * (airframe.hover_throttle - curve.b)
    motor = _plugin(
        "motor_model",
        f"motor_{index}",
        jointName=f"{name}_joint",
        linkName=name,
        motorNumber=index,
        turningDirection=turning,
        timeConstantUp=0.0125,
        timeConstantDown=0.025,
        maxRotVelocity=_SPEED_RANGE * (1 - curve.b),
        motorConstant=(curve.a * _SPEED_RANGE) ** -2,
        momentConstant=shape.yaw_moment,
        rotorDragCoefficient=_ROTOR_DRAG * 9.81 * airframe.uav_mass / curve.n_motors / hover_speed,
        rollingMomentCoefficient=1e-6,
        rotorVelocitySlowdownSim=10,
        commandSubTopic="/gazebo/command/motor_speed",
        motorSpeedPubTopic=f"/motor_speed/{index}",
    )
    link = _link(name, f"{x:.4f} {y:.4f} 0.02 0 0 0", _ROTOR_MASS, (1e-4, 1e-4, 2e-4), visual)
    return link + _joint(name, name, "revolute") + motor


def _hull(airframe: Airframe) -> Iterator[str]:
    """A plate on four round feet: Gazebo's rays hit a box that they merely run parallel to."""
    half = max(x for x, _, _ in airframe.feet)
    contact = _tag("surface", _tag("contact", _tag("ode", min_depth=0.001, max_vel=0)))
    plate, foot = _tag("box", size=f"{2 * half} {2 * half} 0.01"), _tag("sphere", radius=_FOOT)
    feet = [(foot, f"{x} {y} {z + _FOOT}") for x, y, z in airframe.feet]
    for index, (shape, place) in enumerate([(plate, "0 0 0.01"), *feet]):
        geometry, name, pose = _tag("geometry", shape), f'name="hull_{index}"', f"{place} 0 0 0"
        yield _tag("collision", geometry, contact, attributes=name, pose=pose)
        yield _tag("visual", geometry, attributes=name, pose=pose)


def _bridge(airframe: Airframe) -> str:
    channels = (
        _tag(
            "channel",
            attributes=f'name="rotor_{index}"',
            input_index=index,
            input_offset=0,
            input_scaling=_SPEED_RANGE,
            zero_position_disarmed=0,
            zero_position_armed=-airframe.motor_params.b * _SPEED_RANGE,
            joint_control_type="velocity",
        )
        for index in range(airframe.motor_params.n_motors)
    )
    return _plugin(
        "mavlink_interface",
        "mavlink_interface",
        _tag("control_channels", *channels),
        imuSubTopic="/imu",
        magSubTopic="/mag",
        baroSubTopic="/baro",
        mavlink_tcp_port=4560,
        use_tcp=1,
        enable_lockstep=1,
        # PX4 1.15's plugin leaves these two uninitialised, and may then send no sensor data.
        hil_mode=0,
        hil_state_level=0,
        motorSpeedCommandPubTopic="/gazebo/command/motor_speed",
    )


def model_sdf(airframe: Airframe) -> str:
    motors, shape = airframe.motor_params.n_motors, airframe.shape
    if motors not in FRAMES:
        raise InputError(f"Gazebo models are made for 4 or 6 motors, not {motors}")
    mass = airframe.uav_mass - motors * _ROTOR_MASS - 2 * _SENSOR_MASS
    beam = _tag("scan", _tag("horizontal", samples=1, min_angle=0, max_angle=0))
    reach = _tag("range", min=0.06, max=35, resolution=0.01)
    parts = [
        _link("base_link", "0 0 0 0 0 0", mass, shape.inertia(airframe.uav_mass), *_hull(airframe)),
        *(_rotor(airframe, index, *rotor) for index, rotor in enumerate(FRAMES[motors][1])),
        _sensor(
            "gps0", "gps", "0 0 0 0 0 0", _plugin("gps_plugin", "gps", gpsNoise=1, **_GPS_NOISE)
        ),
        _sensor(
            "lidar0",
            "ray",
            f"0 0 0 0 {math.pi / 2} 0",
            _tag("ray", beam, reach, _tag("noise", type="gaussian", mean=0, stddev=0.015)),
            _plugin("lidar_plugin", "rangefinder", min_distance=0.06, max_distance=20),
        ),
        _plugin("imu_plugin", "imu", linkName="base_link", imuTopic="/imu", **_IMU_NOISE),
        _plugin(
            "magnetometer_plugin",
            "magnetometer",
            pubRate=100,
            magTopic="/mag",
            biasCorrelationTime=600,
        ),
        _plugin("barometer_plugin", "barometer", pubRate=50, baroTopic="/baro"),
        _plugin("groundtruth_plugin", "groundtruth"),
        _bridge(airframe),
    ]
    document = _tag(
        "sdf", _tag("model", *parts, attributes='name="mrs_uav"'), attributes='version="1.6"'
    )
    return minidom.parseString(document).toprettyxml(indent="  ")
