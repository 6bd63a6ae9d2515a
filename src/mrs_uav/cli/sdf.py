from __future__ import annotations

import argparse

from mrs_uav.config.loading import load_config
from mrs_uav.sim.sdf import model_sdf


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("airframe", help="a shipped airframe or a file")


def run(arguments: argparse.Namespace) -> int:
    print(model_sdf(load_config(arguments.airframe).airframe), end="")
    return 0
