from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from mrs_uav.analysis import calibration
from mrs_uav.analysis.logs import read_thrust_log
from mrs_uav.analysis.record import write_whole
from mrs_uav.cli.options import positive
from mrs_uav.config.airframe import Airframe
from mrs_uav.config.fields import validate
from mrs_uav.core.errors import InputError
from mrs_uav.core.geometry import Array
from mrs_uav.planning.tables import read_pairs

_LOG_SUFFIXES = (".ulg", ".bag")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs = "a .ulg, a .bag, or a table of mass [kg] and hover throttle"
    parser.add_argument("logs", type=Path, nargs="+", metavar="LOG", help=inputs)
    masses = "take-off mass; repeat it to give one for each log, the airframe's own first"
    parser.add_argument("--mass", type=positive, action="append", metavar="KG", help=masses)
    parser.add_argument("--motors", type=int, choices=(4, 6, 8, 10, 12), help="from the log, or 4")
    parser.add_argument("--out", type=Path, required=True, metavar="AIRFRAME.yaml")


def run(arguments: argparse.Namespace) -> int:
    if arguments.out.resolve() in [path.resolve() for path in arguments.logs]:
        raise InputError(f"{arguments.out}: that would overwrite an input")
    logs = [path for path in arguments.logs if path.suffix.lower() in _LOG_SUFFIXES]
    masses = arguments.mass or []
    if logs and len(masses) not in (1, len(logs)):
        raise InputError(f"give --mass once, or once for each of the {len(logs)} logs")
    points: list[Array] = []
    motors = arguments.motors
    for path, mass in zip(logs, masses * len(logs)):
        log = read_thrust_log(path)
        points.append(calibration.flight_points(log, mass))
        motors = motors or log.motors
        print(f"{path}: {len(points[-1]) / 2:.0f} s of slow flight at {mass:g} kg")
    for path in arguments.logs:
        if path not in logs:
            pairs = read_pairs(path)
            points.append(calibration.hover_points(pairs))
            masses = masses or [float(pairs[:, 0].min())]

    fit = calibration.fit_curve(np.vstack(points), motors or 4)
    lines = calibration.describe(fit) + ["Assumed: 4 motors; see --motors."] * (not motors)
    curve = {"n_motors": motors or 4, "a": round(fit.a, 5), "b": round(fit.b, 5)}
    airframe = validate(
        Airframe, {"uav_mass": masses[0], "motor_params": curve}, lambda _: "the fit"
    )
    remarks = "".join(f"# {line}\n" for line in lines)
    keys = "uav_mass: {0}\nmotor_params: {{n_motors: {n_motors}, a: {a}, b: {b}}}\n".format(
        masses[0], **curve
    )
    write_whole(arguments.out, f"{remarks}format_version: 1\n{keys}")
    print(*lines, f"hover throttle {airframe.hover_throttle:.3f}; wrote {arguments.out}", sep="\n")
    return 0
