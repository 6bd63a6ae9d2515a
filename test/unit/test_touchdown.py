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


def stand(evidence, height=float("nan"), seconds=8):
    """Every `Contact` of a vehicle that is held up on too little thrust."""
    touchdown, thrust, contacts = Touchdown(AIRFRAME.uav_mass, AIRFRAME), 0.6 * WEIGHT, []
    support = SimpleNamespace(duration=1.0, force=GRAVITY)
    for step in range(100 * seconds):
        contacts.append(touchdown.update(thrust, 0.0, height, support, evidence(step / 100), 0.01))
        thrust = min(0.6 * WEIGHT, contacts[-1].most_thrust)
    return contacts


@pytest.mark.parametrize("landed", [None, True])
@pytest.mark.parametrize(
    "news",
    [lambda t: (0.0, float("inf")), lambda t: (t, t)],
    ids=["the pilot flies", "no heartbeat since the contact"],
)
def test_the_throttle_is_not_cut_without_a_heartbeat_in_our_command(news, landed):
    contacts = stand(lambda t: Evidence(OBEYED.status, *news(t), landed))
    assert all(each.most_thrust > WEIGHT / 4 and not each.landed for each in contacts)
    assert contacts[-1].unconfirmed == (news(8)[0] > 5)


@pytest.mark.parametrize(("height", "earliest", "latest"), [(0.15, 1, 2), (5.0, 3, 5)])
def test_a_range_that_disagrees_only_delays_the_landing(height, earliest, latest):
    landed = [each.landed for each in stand(lambda t: OBEYED, height)]
    assert earliest < landed.index(True) / 100 < latest
