from __future__ import annotations

import argparse
import os
import re
import select
import sys
import termios
import tty
from concurrent.futures import ThreadPoolExecutor

from rich.live import Live

from mrs_uav.cli.dashboard import Dashboard
from mrs_uav.core.errors import InputError, Refusal
from mrs_uav.missions.hosts import link_to
from mrs_uav.ros.link import RosLink, running_vehicles

_REFRESH = 0.2
#: An arrow key arrives as an escape sequence, whose letters must not be taken for commands.
_KEY = re.compile(r"\x1b[\[O][0-9;]*.|.", re.S)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("uav_names", nargs="*", metavar="UAV_NAME", help="by default, all that run")


def run(arguments: argparse.Namespace) -> int:
    if not sys.stdin.isatty():
        raise InputError("status needs a terminal; over ssh, add -t")
    link_to("uav1")  # says why, if there is no ROS
    names = arguments.uav_names or running_vehicles()
    if not names:
        raise Refusal("no vehicle is running under this ROS master or in this domain")
    board = Dashboard({name: RosLink(name) for name in names})
    terminal, commands = termios.tcgetattr(sys.stdin), ThreadPoolExecutor(max_workers=2)
    try:
        tty.setcbreak(sys.stdin)
        with Live(screen=True, auto_refresh=False) as screen:
            while True:
                screen.update(board.draw(), refresh=True)
                if select.select([sys.stdin], [], [], _REFRESH)[0]:
                    keys = _KEY.findall(os.read(sys.stdin.fileno(), 64).decode(errors="ignore"))
                    if not keys or "Q" in keys:
                        return 0
                    for command in filter(None, map(board.press, keys)):
                        commands.submit(command)
    finally:
        termios.tcsetattr(sys.stdin, termios.TCSADRAIN, terminal)
        commands.shutdown(wait=False)
