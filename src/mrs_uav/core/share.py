"""Finds the package's data files in a checkout, a catkin install space or a wheel."""

from __future__ import annotations

import functools
from pathlib import Path


@functools.lru_cache(maxsize=None)
def share_directory() -> Path:
    for parent in Path(__file__).resolve().parents:
        for candidate in (parent, parent / "share" / "mrs_uav"):
            if (candidate / "config" / "defaults.yaml").is_file():
                return candidate
    raise FileNotFoundError("mrs_uav is installed without its config folder")
