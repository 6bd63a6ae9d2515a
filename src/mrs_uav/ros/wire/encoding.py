"""From the records of sensors and of the autopilot to messages. `decoding` is the reverse."""

from __future__ import annotations

import math

import numpy as np

from mrs_uav.core import mavlink, sensors
from mrs_uav.core.geometry import Array
from mrs_uav.managers.messages import EstimatorInput
from mrs_uav.ros.wire import decoding, parts
from mrs_uav.ros.wire.parts import Fields, header, vector3

BODY = "base_link"
#: Of MAV_STATE.
_STANDBY = 3
_ACTIVE = 4
#: Of sensor_msgs/NavSatStatus.
_FIX = 0
_NO_FIX = -1
#: Of sensor_msgs/NavSatFix.
_COVARIANCE_APPROXIMATED = 1
#: Of sensor_msgs/Range.
_INFRARED = 1
#: The limits [m] that a rangefinder states.
_NEAREST = 0.02
_FARTHEST = 40.0


def imu(r: sensors.Imu) -> Fields:
    return {
        "header": header(r.stamp, BODY),
        "orientation": parts.quaternion(r.attitude),
        "angular_velocity": vector3(r.body_rate),
        "linear_acceleration": vector3(r.specific_force),
    }


def odometry(r: sensors.Odometry) -> Fields:
    return parts.odometry(header(r.stamp, "map"), BODY, *r[1:])


def _covariance(r: sensors.Fix) -> Array:
    return np.eye(3).ravel() * (r.accuracy**2 if r.accuracy > 0 else 0.0)


def gnss(r: sensors.Fix) -> Fields:
    return {
        "header": header(r.stamp, BODY),
        "status": {"status": _FIX if r.has_fix else _NO_FIX},
        "latitude": round(r.latitude, 7),
        "longitude": round(r.longitude, 7),
        "altitude": round(r.altitude, 3),
        "position_covariance": _covariance(r),
        "position_covariance_type": _COVARIANCE_APPROXIMATED * (r.accuracy > 0),
    }


def rtk(r: sensors.Fix) -> Fields:
    place = {"latitude": r.latitude, "longitude": r.longitude, "altitude": r.altitude}
    return {
        "header": header(r.stamp, decoding.AUTOPILOTS_RECEIVER * r.from_autopilot),
        "gps": {**place, "covariance": _covariance(r)},
        "status": {"status": _FIX},
        "fix_type": {"fix_type": decoding.RTK_FIX},
    }


def distance(r: sensors.Range) -> Fields:
    is_blind = math.isnan(r.distance)
    return {
        "header": header(r.stamp, "garmin"),
        "radiation_type": _INFRARED,
        "min_range": _NEAREST,
        "max_range": _FARTHEST if is_blind else max(_FARTHEST, 2 * r.distance),
        "range": _FARTHEST if is_blind else r.distance,
    }


def flow(r: sensors.Flow) -> Fields:
    return {"header": header(r.stamp, BODY), "twist": {"twist": {"linear": vector3(r.velocity)}}}


def scan(r: sensors.Scan) -> Fields:
    return {
        "header": header(r.stamp, "fcu_untilted"),
        "angle_min": r.first_angle,
        "angle_max": r.first_angle + r.angle_step * (len(r.distances) - 1),
        "angle_increment": r.angle_step,
        "range_min": 0.05,
        "range_max": 100.0,
        "ranges": r.distances,
    }


def sighting(r: sensors.Sighting) -> Fields:
    return {"header": header(r.stamp, r.frame), "pose": parts.pose(r.position, r.attitude)}


def sectors(r: sensors.Obstacles) -> Fields:
    distances = [*r.sectors, r.below, r.above]
    return {"header": header(r.stamp), "n_horizontal_sectors": len(r.sectors), "sectors": distances}


def _standing(r: sensors.AutopilotStatus) -> Fields:
    return {"connected": r.connected, "armed": r.armed, "mode": r.mode}


def heartbeat(r: sensors.AutopilotStatus) -> Fields:
    return {
        "header": header(r.stamp),
        **_standing(r),
        "guided": r.mode == sensors.OFFBOARD or r.mode.startswith(("AUTO", "GUIDED")),
        "system_status": (_ACTIVE if r.armed else _STANDBY) * r.connected,
    }


def hw_api_status(r: sensors.AutopilotStatus) -> Fields:
    return {"stamp": r.stamp, **_standing(r), "offboard": r.offboard}


def altitude(r: sensors.Altitude) -> Fields:
    unknown = dict.fromkeys(("local", "relative", "terrain", "bottom_clearance"), math.nan)
    known = dict(zip(("monotonic", "amsl"), r[1:]))
    return {"header": header(r.stamp, "map"), **known, **unknown}


def status_text(r: sensors.StatusText) -> Fields:
    return {"header": header(r.stamp), "severity": r.severity, "text": r.text}


def landed(is_landed: bool) -> Fields:
    return {"landed_state": decoding.ON_GROUND if is_landed else decoding.IN_AIR}


def battery(r: sensors.Battery) -> Fields:
    pack = {"voltage": r.voltage, "percentage": r.charge, "location": r.location}
    return {"header": header(r.stamp), **pack}


def motors(r: sensors.MotorOutputs | sensors.RcChannels) -> Fields:
    return {"header": header(r.stamp), "channels": [round(1000 * (1 + c)) for c in r.channels]}


def rc(r: sensors.RcChannels) -> Fields:
    return {**motors(r), "rssi": 255}


def radio(r: sensors.RadioHealth) -> Fields:
    bit = mavlink.RC_RECEIVER
    flags = {"sensors_present": bit, "sensors_enabled": bit, "sensors_health": bit * r.is_received}
    return {"header": header(r.stamp), **flags}


def setpoint(r: sensors.Setpoint) -> Fields:
    if not math.isfinite(r.throttle + r.body_rate.sum()):
        raise ValueError(f"refusing to send {r}")  # PX4 would take a NaN thrust for zero
    return {
        "header": header(r.stamp),
        "type_mask": decoding.RATES_AND_THRUST,
        "orientation": {"w": 1.0},
        "body_rate": vector3(r.body_rate),
        "thrust": r.throttle,
    }


def estimator_input(r: EstimatorInput) -> Fields:
    return {
        "header": header(r.stamp, "fcu_untilted"),
        "control_acceleration": vector3(r.acceleration),
        "control_hdg_rate": r.heading_rate,
    }
