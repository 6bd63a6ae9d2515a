"""The start-up files of PX4 SITL, in the layouts of 1.11 and of 1.14 and later."""

from __future__ import annotations

import math
import shutil
from pathlib import Path
from typing import Iterator

from mrs_uav.config.airframe import Airframe
from mrs_uav.core import mavlink
from mrs_uav.core.errors import InputError
from mrs_uav.sim.sdf import FRAMES

#: Of our airframe's start-up file.
_OWN_NUMBER = 10099
#: Of PWM_MAIN_FUNCn.
_FIRST_MOTOR = 101
#: Their defaults are unsafe for this stack.
_FAILSAFES = {"COM_OF_LOSS_T": mavlink.OFFBOARD_TIMEOUT, "COM_OBL_RC_ACT": 4, "COM_RCL_EXCEPT": 4}
#: ms, by which Gazebo's GNSS plugin holds each fix back. PX4's own start-up assumes 10.
_GNSS_DELAY = 120


def prepare(source: Path, binary: Path, home: Path, airframe: Airframe | None) -> str:
    """Makes a fresh copy in `home`, so that no parameter outlives a run, and names the model.

    Without an airframe, that is PX4's own Iris.
    """
    (home / "etc").unlink(missing_ok=True)  # PX4's own link to the start-up files
    for stale in ("startup", "eeprom"):
        shutil.rmtree(home / stale, ignore_errors=True)
    for stale_file in home.glob("parameters*.bson"):
        stale_file.unlink()
    original, scripts = source / "ROMFS" / "px4fmu_common", home / "startup" / "init.d-posix"
    model = "mrs_uav" if airframe else "iris"
    if (original / "init.d-posix" / "10016_iris").exists():
        shutil.copytree(original, scripts.parent)
        if airframe:
            _write(scripts / f"{_OWN_NUMBER}_{model}", _with_mixer(airframe))
        return model
    if not (original / "init.d-posix" / "airframes" / "10015_gazebo-classic_iris").exists():
        raise InputError(f"the PX4 in {source} is neither 1.11 nor 1.14 or later")
    shutil.copytree(binary.resolve().parents[1] / "etc", scripts.parent)
    model = f"gazebo-classic_{model}"
    if airframe:
        _write(scripts / "airframes" / f"{_OWN_NUMBER}_{model}", _with_allocator(airframe))
    (script,) = scripts.glob(f"airframes/*[0-9]_{model}")
    parameters = {**_FAILSAFES, "EKF2_GPS_DELAY": _GNSS_DELAY}
    _write(script, (f"param set {name} {value}" for name, value in parameters.items()))
    return model


def _write(script: Path, lines: Iterator[str]) -> None:
    with script.open("a") as file:
        file.writelines(f"\n{line}\n" for line in lines)


def _with_mixer(airframe: Airframe) -> Iterator[str]:
    yield "sh /etc/init.d/rc.mc_defaults"
    yield f"set MIXER {FRAMES[airframe.motor_params.n_motors][0]}"
    yield f"param set MPC_THR_HOVER {airframe.hover_throttle:.2f}"


def _with_allocator(airframe: Airframe) -> Iterator[str]:
    """PX4's y points to the right."""
    shape, (_, rotors) = airframe.shape, FRAMES[airframe.motor_params.n_motors]
    yield ". ${R}etc/init.d/rc.mc_defaults"
    yield f"param set MPC_THR_HOVER {airframe.hover_throttle:.2f}"
    yield f"param set CA_ROTOR_COUNT {len(rotors)}"
    for k, (bearing, turning) in enumerate(rotors):
        yield f"param set CA_ROTOR{k}_PX {shape.arm_length * math.cos(math.radians(bearing)):.4f}"
        yield f"param set CA_ROTOR{k}_PY {-shape.arm_length * math.sin(math.radians(bearing)):.4f}"
        yield f"param set CA_ROTOR{k}_KM {0.05 if turning == 'ccw' else -0.05}"
        yield f"param set PWM_MAIN_FUNC{k + 1} {_FIRST_MOTOR + k}"
