"""From where a sensor sits and how it points, to the body's own motion."""

from __future__ import annotations

import math
import warnings

import numpy as np

from mrs_uav.config.estimation import Mount
from mrs_uav.core.geometry import Rotation3, Vector3, clamp, tilt_of
from mrs_uav.core.sensors import Flow, Imu, Odometry

#: A rangefinder that is turned further than this from straight down measures no height.
_DOWNWARD = math.radians(45)
#: On the ground, a source and the IMU may disagree on the vertical by this much.
_MOST_TILT = math.radians(8)
#: A planar source reports no tilt beyond its noise, whatever the slope.
_PLANAR = math.radians(2)


class Mounting:
    """A sensor at r, whose axes are the columns of M, both in the body frame."""

    def __init__(self, mount: Mount) -> None:
        self.arm, self.rotation = np.array(mount.position), mount.matrix()
        self.is_plain = mount == Mount()
        self.looks_down = tilt_of(self.rotation) < _DOWNWARD

    def odometry(self, sample: Odometry, imu: Imu) -> Odometry:
        """R = R_s·Mᵀ,  p = p_s − R·r,  v = v_s − R·(ω × r)."""
        if self.is_plain:
            return sample
        attitude = sample.attitude @ self.rotation.T
        velocity = sample.velocity - attitude @ np.cross(imu.body_rate, self.arm)
        position = sample.position - attitude @ self.arm
        return Odometry(sample.stamp, position, velocity, attitude, imu.body_rate)

    def flow(self, sample: Flow, imu: Imu) -> Vector3:
        """In the body frame: v = M·v_s − ω × r."""
        if self.is_plain:
            return sample.velocity
        return self.rotation @ sample.velocity - np.cross(imu.body_rate, self.arm)

    def offset(self, imu: Imu, age: float) -> Vector3:
        """Of the sensor from the centre [m], in the IMU's world frame, `age` seconds ago."""
        return imu.attitude @ (self.arm - age * np.cross(imu.body_rate, self.arm))

    def height(self, distance: float, up: Vector3) -> tuple[float, float]:
        """Of the centre above level ground [m], and the cosine of the beam's tilt.

        With u the vertical in the body frame: h = d·(u·M·e₃) − u·r.
        """
        upright = min(float(up.dot(self.rotation[:, 2])), 1.0)
        return distance * upright - float(up.dot(self.arm)), upright

    def misfit(self, attitude: Rotation3, imu: Imu, may_be_planar: bool) -> str:
        """What is wrong if the body's attitude by this source is not the IMU's, and its remedy."""
        theirs, ours = attitude[2], imu.attitude[2]
        angle = math.acos(clamp(float(theirs.dot(ours)), -1.0, 1.0))
        if angle < _MOST_TILT or (may_be_planar and tilt_of(attitude) < _PLANAR):
            return ""
        from scipy.spatial.transform import Rotation  # slow to load, and seldom needed

        inverted = angle > math.pi - _MOST_TILT
        axis = np.array((1.0, 0.0, 0.0)) if inverted else np.cross(theirs, ours) / math.sin(angle)
        mended = Rotation.from_rotvec(axis * (math.pi if inverted else angle)).as_matrix()
        # The vertical shows nothing of the yaw, so this is the least turn that fits.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # at a pitch of 90°, roll and yaw are one
            angles = Rotation.from_matrix(mended @ self.rotation).as_euler("xyz", degrees=True)
        how = "upside down" if inverted else f"tilted by {math.degrees(angle):.0f}°"
        rotation = angles.round().astype(int).tolist()
        return f"is {how} against the IMU: its mount/rotation is {rotation}, but for any yaw"
