"""The managers that make up one vehicle's stack."""

from __future__ import annotations

import importlib

from mrs_uav.config.schema import Config
from mrs_uav.managers.base import Manager

#: By name, so that a process imports only the managers that it hosts.
_CLASSES = {
    "control_manager": "control.manager.ControlManager",
    "estimation_manager": "estimation.EstimationManager",
    "hw_api": "hw_api.HwApi",
    "uav_manager": "uav.UavManager",
    "constraint_manager": "groups.ConstraintManager",
    "gain_manager": "groups.GainManager",
    "trajectory_generation": "planning.TrajectoryGeneration",
    "navigator": "navigator.Navigator",
    "watchdog": "watchdog.Watchdog",
}


def managers_of(config: Config) -> list[str]:
    return [name for name in _CLASSES if name != "navigator" or config.navigation.enabled]


def manager_class(name: str) -> type[Manager]:
    module, attribute = _CLASSES[name].rsplit(".", 1)
    found: type[Manager] = getattr(importlib.import_module(f"mrs_uav.managers.{module}"), attribute)
    return found
