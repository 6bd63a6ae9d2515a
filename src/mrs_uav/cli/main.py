"""mrs-uav: fly, plan, check and analyse. `mrs-uav COMMAND --help` says more."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import signal
import sys

from mrs_uav.core.errors import InputError, Refusal

#: Each is a module here, with `add_arguments(parser)` and `run(arguments)`.
_COMMANDS = {
    "demo": "fly a trajectory through ROS and the built-in simulator",
    "launch": "start the stack's nodes, under the ROS in use",
    "fly": "fly a trajectory or mission file, headless",
    "plan": "turn waypoints into a trajectory",
    "mission": "run a Python mission script, headless",
    "scenario": "fly a scenario file and check what must hold",
    "campaign": "fly a scenario for many seeds and settings",
    "experiment": "fly the paper's experiments, and ours",
    "report": "write an HTML report of one flight, or compare several",
    "export": "write a record as MCAP, for Foxglove and PlotJuggler",
    "replay": "judge each source in a record, a bag or an autopilot's log, and estimate again",
    "calibrate": "identify the aircraft from a log, and write its airframe file",
    "check": "say why a running vehicle will not take off",
    "status": "watch and steer running vehicles in the terminal",
    "config": "check the configuration and print what is in force",
    "sdf": "print an airframe's model for Gazebo",
}


def main(argv: list[str] | None = None) -> int:
    """0 for success, 1 for a flight or check that failed, 2 for input that is refused."""
    argv = sys.argv[1:] if argv is None else argv
    parser = argparse.ArgumentParser(prog="mrs-uav", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if argv[:1] == [name]:
            module = importlib.import_module(f"mrs_uav.cli.{name}")
            module.add_arguments(command)
    arguments = parser.parse_args(argv)
    try:
        return int(module.run(arguments))
    except Refusal as refusal:
        print(f"mrs-uav: {refusal}", file=sys.stderr)
        return 2 if isinstance(refusal, InputError) else 1
    except KeyboardInterrupt:
        print("mrs-uav: interrupted", file=sys.stderr)
        return 130


def entry() -> None:
    # A terminated command cleans up just as an interrupted one does.
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):  # Windows lacks the second
        signal.signal(getattr(signal, name), signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal that lacks ° or ± is no failure
    try:
        status = main()
        sys.stdout.flush()
    except BrokenPipeError:  # as into `head`. Python would try to flush again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    sys.exit(status)
