"""Fits the configuration to a geographic mission, which brings its own world."""

from __future__ import annotations

from typing import Any, Sequence

from mrs_uav.config.loading import Layer, load_config
from mrs_uav.config.schema import Config
from mrs_uav.mission_files.mission_file import MissionFile


def config_for(
    mission: MissionFile | None, files: tuple[Any, Any, Any], flags: Sequence[Layer]
) -> Config:
    """`files` are the airframe, the world and the config. A world that the user gives stands."""
    config = load_config(*files, flags)
    world = mission.home_world() if mission else {}
    has_world = files[1] or any(key.startswith("world/") for key in config.set_in)
    if not mission or not world or has_world:
        return config
    top = world["safety_area"]["vertical"]["max_z"]
    recipes = config.estimation.estimators
    ceilings = {
        n: {"ceiling": max(r.ceiling, top)} for n, r in recipes.items() if r.horizontal.position
    }
    fitted = Layer(str(mission.source), {"world": world, "estimation": {"estimators": ceilings}})
    return load_config(*files, [fitted, *flags])
