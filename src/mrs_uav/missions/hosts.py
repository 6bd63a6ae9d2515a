"""Which host a mission script is talking to."""

from __future__ import annotations

import contextlib
from typing import Iterator, Mapping

from mrs_uav.core.errors import Refusal, unknown
from mrs_uav.missions.link import Link

_headless: dict[str, Link] = {}


@contextlib.contextmanager
def serving(links: Mapping[str, Link]) -> Iterator[None]:
    """Within this, `connect` gives these vehicles and never touches ROS."""
    _headless.update(links)
    try:
        yield
    finally:
        _headless.clear()


def link_to(uav_name: str) -> Link:
    if _headless:
        if uav_name not in _headless:
            raise Refusal(f"{unknown('vehicle', uav_name, _headless)}; see --uavs")
        return _headless[uav_name]
    try:
        from mrs_uav.ros.link import RosLink

        return RosLink(uav_name)
    except ImportError as error:
        raise Refusal(f"ROS is not set up ({error}); `mrs-uav mission` flies without it") from None
