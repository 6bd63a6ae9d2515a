"""The Gazebo model of an airframe, read back as Gazebo and PX4's plugins read it."""

from xml.etree import ElementTree

import pytest

from mrs_uav.config.loading import load_config
from mrs_uav.core.geometry import GRAVITY
from mrs_uav.sim.sdf import model_sdf


def modelled(name):
    airframe = load_config(name).airframe
    return airframe, ElementTree.fromstring(model_sdf(airframe))


@pytest.mark.parametrize("name", ["t650", "f550"])
def test_the_rotors_carry_the_weight_at_the_hover_throttle(name):
    airframe, model = modelled(name)
    speeds = [
        float(channel.findtext("zero_position_armed"))
        + float(channel.findtext("input_scaling")) * airframe.hover_throttle
        for channel in model.iter("channel")
    ]
    constants = [float(each.text) for each in model.iter("motorConstant")]
    mass = sum(float(each.text) for each in model.iter("mass"))
    assert mass == pytest.approx(airframe.uav_mass)
    assert sum(k * w**2 for k, w in zip(constants, speeds)) == pytest.approx(mass * GRAVITY, 1e-3)


def test_the_bridge_is_told_that_px4_is_no_flight_board():
    bridge = modelled("t650")[1].find("model/plugin[@name='mavlink_interface']")
    assert bridge.findtext("hil_mode") == bridge.findtext("hil_state_level") == "0"
