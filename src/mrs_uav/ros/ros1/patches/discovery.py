"""Closes a race in rospy that can leave a subscriber without its publisher for good.

Of the lists of publishers that wait for a topic, rospy takes the last to arrive. When both ends
register at the same moment, the master's older list can arrive after its newer one.
"""

from __future__ import annotations

from typing import Any

from rospy.impl.registration import RegManager

_announce = RegManager.publisher_update


def announce_all(manager: Any, topic: str, publishers: list[str]) -> None:
    with manager.cond:
        waiting = [uri for name, uris in manager.updates if name == topic for uri in uris]
        _announce(manager, topic, list(dict.fromkeys([*waiting, *publishers])))


def miss_no_publisher() -> None:
    RegManager.publisher_update = announce_all
