"""Closes two races in rospy that can leave a subscriber without its publisher for good."""

from __future__ import annotations

import contextlib
import threading
from typing import Any
from xmlrpc.client import Error, ServerProxy

import rospy
from rospy.impl.registration import RegManager

#: From the end of a connection to the next attempt [s], so that the master's own news comes first.
_PAUSE = 0.5
_announce = RegManager.publisher_update


def announce_all(manager: Any, topic: str, publishers: list[str]) -> None:
    """Of the lists of publishers that wait for a topic, rospy takes the last to arrive.

    When both ends register at once, the master's older list can arrive after its newer one.
    """
    with manager.cond:
        waiting = [uri for name, uris in manager.updates if name == topic for uri in uris]
        _announce(manager, topic, list(dict.fromkeys([*waiting, *publishers])))


def announce_again(topic: str, publisher: str) -> None:
    """Call it when a connection has ended. One that no longer publishes just refuses.

    rospy ignores the news of a publisher that advertises anew, while its old connection is
    still listed. And the master tells nothing when only the connection has failed.
    """

    def announce() -> None:
        with contextlib.suppress(OSError, Error):
            if own := rospy.get_node_uri():
                ServerProxy(own).publisherUpdate(rospy.get_name(), topic, [publisher])

    if not rospy.core.is_shutdown_requested():
        timer = threading.Timer(_PAUSE, announce)
        timer.daemon = True
        timer.start()


def miss_no_publisher() -> None:
    RegManager.publisher_update = announce_all
