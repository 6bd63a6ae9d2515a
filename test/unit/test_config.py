import numpy as np
import pytest

from mrs_uav.config.loading import load_config, shipped
from mrs_uav.core.errors import InputError
from mrs_uav.sim.rotors import allocation

AREA = """safety_area:
  horizontal: {points: [-5, -5, 5, -5, 0, 5]}
  vertical: {min_z: 1, max_z: 9}
"""
ORIGIN = "world_origin: {units: LATLON, origin_x: 50.0, origin_y: 14.4}\n"
MOTORS = "motor_params: {n_motors: 4, a: 0.3, b: -0.17}\n"


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("config", "contrl: {}", "contrl: unknown key 'contrl': did you mean 'control'"),
        ("config", "control: {learn_darg: true}", "control/learn_darg.*'learn_drag'"),
        ("config", "learn_drag: false", "misplaced key: it belongs at control/learn_drag"),
        ("config", "control: {solver: osq}", "control/solver.*did you mean 'osqp'"),
        ("config", "takeoff: {height: high}", "takeoff/height: should be a valid number"),
        ("config", "takeoff: {height: true}", "takeoff/height: expected a number"),
        ("config", "takeoff: {height: .nan}", "takeoff/height: should be a finite number"),
        ("config", "takeoff: 3", "takeoff: should be a section"),
        (
            "config",
            "constraints: {fast: {horizontal: {speed: -1}}}",
            "speed: should be greater than 0",
        ),
        ("config", "constraints: {mine: {heading: {speed: 1}}}", "constraints/mine/.*is missing"),
        ("config", "estimation: {running: [gps_garmn]}", "running.*did you mean 'gps_garmin'"),
        (
            "config",
            "estimation: {estimators: {rtk: {heading: gnss}}}",
            "rtk/heading: unknown source",
        ),
        ("config", "control: {gains: tigth}", "control/gains.*did you mean 'tight'"),
        ("config", "airframe: {uav_mass: 30}", "airframe/uav_mass: this airframe cannot hover"),
        ("config", "format_version: 2", "format_version"),
        ("config", "takeoff: {}\ntakeoff: {}", "line 2: the key 'takeoff' appears twice"),
        ("config", "takeoff:\n\theight: 2", "line 2.*not tabs"),
        ("config", "- a list", "expected 'key: value' lines"),
        (
            "airframe",
            "uav_mass: 9\n" + MOTORS,
            r"uav_mass: this airframe cannot hover.* carry 0\.46 to 4\.26 kg",
        ),
        ("airframe", "uav_mas: 2\n" + MOTORS, "uav_mas: unknown key.*'uav_mass'"),
        ("airframe", "uav_mass: 2", "motor_params: is missing"),
        ("world", ORIGIN + AREA.replace("9", "0"), "safety_area/vertical/max_z: must be above"),
        ("world", ORIGIN + AREA.replace("0, 5]", "-5, 5, 5, 5]"), "points: not a simple polygon"),
        (
            "world",
            ORIGIN + AREA.replace("{points", "{frame_name: wrld_origin, points"),
            "'world_origin'",
        ),
        ("world", ORIGIN.replace("50.0", "465710") + AREA, "origin_x: must be from -80 to 84"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_key(tmp_path, kind, text, expected):
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(InputError, match=rf"mine\.yaml.*{expected}"):
        load_config(**{kind: tmp_path / "mine.yaml"})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_an_override_changes_its_key_alone_however_it_was_saved(tmp_path, encoding):
    text = (
        "# höher\r\n\r\nconstraints:\r\n  slow:\r\n    horizontal: {speed: 15e-1}\r\nlanding:\r\n"
    )
    (tmp_path / "mine.yaml").write_bytes(text.encode(encoding))
    config = load_config(config=tmp_path / "mine.yaml")
    assert config.constraints["slow"].horizontal.record() == (1.5, 1, 20, 20)
    assert config.constraints["slow"].vertical.ascending.speed == 1
    assert config.where("constraints/slow/horizontal/speed").endswith("speed in mine.yaml")
    assert config.where("constraints/slow/tilt").endswith("tilt in defaults.yaml")


def test_a_world_in_utm_takes_its_zone_from_the_fix(tmp_path):
    origin = "world_origin: {units: utm, origin_x: 458422, origin_y: 5551241}\n"
    (tmp_path / "field.yaml").write_text(origin + AREA)
    geodesy = load_config(world=tmp_path / "field.yaml").world.world_origin.geodesy(33)
    assert geodesy.to_degrees(0.0, 0.0) == pytest.approx((50.11, 14.42), abs=0.01)


@pytest.mark.parametrize(
    ("name", "hover", "full_thrust", "roll_inertia"),
    [
        ("f450", 0.581, 40.2, 0.0229),
        ("f550", 0.543, 60.3, 0.0438),
        ("t650", 0.513, 99.8, 0.0990),
        ("x500", 0.465, 65.9, 0.0329),
    ],
)
def test_airframes_give_the_originals_derived_figures(name, hover, full_thrust, roll_inertia):
    airframe = load_config(shipped("airframe")[name]).airframe
    figures = (
        airframe.hover_throttle,
        airframe.motor_params.force(1),
        airframe.shape.inertia(airframe.uav_mass)[0],
    )
    assert figures == pytest.approx((hover, full_thrust, roll_inertia), rel=3e-3)
    assert np.allclose(allocation(airframe)[1:].sum(axis=1), 0)
