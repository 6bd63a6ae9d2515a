"""The end of a landing, with no vehicle."""

from types import SimpleNamespace

import pytest

from mrs_uav.core.geometry import GRAVITY
from mrs_uav.safety.proof import Evidence
from mrs_uav.safety.touchdown import Touchdown
from support import configured

AIRFRAME = configured().airframe
WEIGHT = AIRFRAME.uav_mass * GRAVITY
OBEYED = Evidence(silence=0.0, obeyed_ago=0.0)


def land(heights, is_supported, climb):
    """The thrust [N] at each step, under a controller that asks for more once it seems to fall."""
    touchdown, thrust, thrusts = Touchdown(AIRFRAME.uav_mass, AIRFRAME), 0.6 * WEIGHT, []
    for step in range(250):
        t = step / 100
        support = SimpleNamespace(duration=float(is_supported(t)), force=GRAVITY * is_supported(t))
        contact = touchdown.update(thrust, climb(t), heights, support, OBEYED, 0.01)
        wanted = 0.6 * WEIGHT if is_supported(t) else 2 * WEIGHT
        thrust = min(max(wanted, contact.least_thrust), contact.most_thrust)
        thrusts.append(thrust)
    return thrusts


@pytest.mark.parametrize("height", [AIRFRAME.ground_clearance, float("nan")])
def test_nothing_takes_off_again_when_the_accelerometer_fails_after_the_cut(height):
    thrusts = land(height, lambda t: t < 1.1, lambda t: -3.0 * (t > 1.1))
    assert max(thrusts) < 0.7 * WEIGHT and thrusts[-1] == 0


def test_a_vehicle_that_falls_in_the_test_is_caught():
    assert land(float("nan"), lambda t: t < 0.4, lambda t: 0.0)[-1] == 2 * WEIGHT
