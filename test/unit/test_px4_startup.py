"""The start-up files for PX4 SITL, made from two skeletons of its source tree."""

import re

import pytest

from mrs_uav.config.loading import load_config
from mrs_uav.core.errors import InputError
from mrs_uav.sim.px4_startup import prepare

OLD = ["ROMFS/px4fmu_common/init.d-posix/10016_iris"]
NEW = [
    f"{folder}/init.d-posix/airframes/10015_gazebo-classic_iris"
    for folder in ("ROMFS/px4fmu_common", "build/etc")
]


def script(tmp_path, files, airframe):
    source, home = tmp_path / "px4", tmp_path / "home"
    for name in files:
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).touch()
    for _run in range(2):
        model = prepare(source, source / "build/bin/px4", home, airframe)
    assert not any((source / name).read_text() for name in files)
    (path,) = home.glob(f"startup/**/*[0-9]_{model}")
    return path.read_text()


def test_an_old_px4_gets_a_mixer(tmp_path):
    assert script(tmp_path, OLD, load_config("f550").airframe).count("set MIXER hexa_x") == 1


@pytest.mark.parametrize("name", ["x500", "f550"])
def test_a_new_px4_gets_rotors_that_balance(tmp_path, name):
    airframe = load_config(name).airframe
    text = script(tmp_path, NEW, airframe)
    for part in ("PX", "PY", "KM"):
        values = [float(v) for v in re.findall(rf"CA_ROTOR\d_{part} (\S+)", text)]
        assert len(values) == airframe.motor_params.n_motors and abs(sum(values)) < 1e-3


def test_a_new_px4s_own_iris_lands_when_setpoints_stop(tmp_path):
    assert script(tmp_path, NEW, None).count("param set COM_OBL_RC_ACT 4") == 1


def test_a_new_px4_is_told_how_late_gazebos_fixes_are(tmp_path):
    assert script(tmp_path, NEW, None).count("param set EKF2_GPS_DELAY 120") == 1


def test_another_px4_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"neither 1\.11 nor 1\.14"):
        script(tmp_path, ["README.md"], None)
