from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import yaml

from mrs_uav.analysis.record import write_whole
from mrs_uav.cli.options import check_outputs, positive
from mrs_uav.config.airframe import Airframe
from mrs_uav.config.fields import validate
from mrs_uav.core.errors import InputError
from mrs_uav.identification import calibration
from mrs_uav.identification.dynamics_log import DynamicsLog, is_log, read_dynamics_log
from mrs_uav.identification.survey import Survey, write_plot
from mrs_uav.mission_files.tables import read_pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    inputs = "a .ulg, a .bin, a bag, a flight record, or a table of mass [kg] and hover throttle"
    parser.add_argument("logs", type=Path, nargs="+", metavar="LOG", help=inputs)
    masses = "take-off mass; repeat it to give one for each log, the airframe's own first"
    parser.add_argument("--mass", type=positive, action="append", metavar="KG", help=masses)
    parser.add_argument("--motors", type=int, choices=(4, 6, 8, 10, 12), help="from the log, or 4")
    parser.add_argument("--out", type=Path, required=True, metavar="AIRFRAME.yaml")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.html", help="draw measured against predicted"
    )


def run(arguments: argparse.Namespace) -> int:
    check_outputs(arguments.logs, [arguments.out, *filter(None, [arguments.plot])])
    logs = [(path, read_dynamics_log(path)) for path in arguments.logs if is_log(path)]
    tables = [read_pairs(path) for path in arguments.logs if not is_log(path)]
    if arguments.plot and not logs:
        raise InputError("--plot needs a log: a table has nothing to draw")
    points = [calibration.hover_points(pairs) for pairs in tables]
    masses = _masses(arguments.mass or [], logs) or [float(tables[0][:, 0].min())]
    known_motors = arguments.motors or next((log.motors for _, log in logs if log.motors), None)
    motors = known_motors or 4

    surveys = [(p, _survey(p, log, mass, motors)) for (p, log), mass in zip(logs, masses)]
    points += [survey.points for _, survey in surveys]
    offset = next((log.offset for _, log in logs if log.offset is not None), None)
    fit = calibration.fit_curve(np.vstack(points), motors, offset)
    curve = {"n_motors": motors, "a": round(fit.a, 5), "b": round(fit.b, 5)}
    keys = {"format_version": 1, "uav_mass": masses[0], "motor_params": curve}
    responses = [survey.response_time for _, survey in surveys if survey.response_time]
    if responses:
        keys["response_time"] = round(float(np.mean(responses)), 3)
    if len(surveys) == 1 and surveys[0][1].voltage:  # several logs have no one reference
        keys["voltage"] = surveys[0][1].voltage
    airframe = validate(Airframe, keys, lambda _: "the fit")

    lines = [
        f"  {line}" if index else f"{path}: {line}"
        for path, survey in surveys
        for index, line in enumerate(survey.lines)
    ]
    lines += calibration.describe(fit) + ["Assumed: 4 motors; see --motors."] * (not known_motors)
    if arguments.plot:
        fits = {f"{p.name}: {title}": f for p, s in surveys for title, f in s.fits.items()}
        write_plot(arguments.plot, fits)
    remarks = "".join(f"# {line}\n" for line in "\n".join(lines).splitlines())
    write_whole(arguments.out, remarks + yaml.dump(keys, sort_keys=False, default_flow_style=None))
    print(*lines, f"hover throttle {airframe.hover_throttle:.3f}; wrote {arguments.out}", sep="\n")
    return 0


def _masses(given: list[float], logs: list[tuple[Path, DynamicsLog]]) -> list[float]:
    """One for each log. A flight record knows its own."""
    if len(given) in (1, len(logs)) or not logs:
        return given * len(logs) if len(given) < len(logs) else given
    recorded = [log.mass for _, log in logs if log.mass]
    if given or len(recorded) < len(logs):
        raise InputError(f"give --mass once, or once for each of the {len(logs)} logs")
    return recorded


def _survey(path: Path, log: DynamicsLog, mass: float, motors: int) -> Survey:
    try:
        return Survey(log, mass, motors)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
