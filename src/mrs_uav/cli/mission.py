from __future__ import annotations

import argparse
import runpy
import sys
from pathlib import Path

from mrs_uav.cli import options
from mrs_uav.cli.flying import bring_down, conclude
from mrs_uav.core.errors import InputError, Refusal
from mrs_uav.missions import hosts
from mrs_uav.missions.vehicle import Emergency, Interrupted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("script", type=Path, help="a script that uses mrs_uav.client")
    parser.add_argument("--uavs", type=options.count, default=1, metavar="N")
    options.add_flight(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="for the record (flights/NAME_N)")


def run(arguments: argparse.Namespace) -> int:
    from mrs_uav.sim.headless import Headless

    script = arguments.script
    if not script.is_file():
        raise InputError(f"{script}: no such file")
    out = arguments.out or options.new_folder(script.stem)
    world, trouble = Headless(options.configure(arguments), arguments.uavs, out), ""
    sys.argv = [str(script)]
    sys.path.insert(0, str(script.parent))
    try:
        with hosts.serving(world.stacks):
            runpy.run_path(str(script), run_name="__main__")
    except (Refusal, Emergency, Interrupted, TimeoutError) as error:
        trouble = f"{type(error).__name__}: {error}"
        for stack in world.stacks.values():
            bring_down(stack)
    finally:
        world.close()
    folders = [out / name for name in world.stacks] if arguments.uavs > 1 else [out]
    return max(conclude(folder, trouble) for folder in folders)
