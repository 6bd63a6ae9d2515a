"""Every replacement of a rospy internal. They make the loop faster and fairer, and none is
needed to fly: on a rospy that they were not written for, the stock code runs.
"""

from __future__ import annotations

import importlib.metadata
from typing import Any, Callable

import rospy

#: The release series that they are tested on.
TESTED_VERSIONS = ("1.15", "1.17")

Subscribe = Callable[[str, Any, Callable[[Any], None]], Any]


def install() -> tuple[Subscribe, str]:
    """Call it before `init_node`. Gives the way to subscribe, and why not patched, if it is not."""
    try:
        version = importlib.metadata.version("rospy")
        if ".".join(version.split(".")[:2]) not in TESTED_VERSIONS:
            return (
                subscribe_unpatched,
                f"rospy {version} is not one of {', '.join(TESTED_VERSIONS)}",
            )
        # Each fails here, before anything is replaced, if what it replaces is missing.
        from mrs_uav.ros.ros1.patches import connection, discovery, receiver
    except (ImportError, AttributeError) as error:
        return subscribe_unpatched, f"rospy's internals are not as expected: {error!r}"
    connection.send_directly()
    discovery.miss_no_publisher()
    reader = receiver.Receiver()
    reader.install()
    return reader.subscribe, ""


def subscribe_unpatched(name: str, message_type: Any, callback: Callable[[Any], None]) -> Any:
    return rospy.Subscriber(name, message_type, callback, tcp_nodelay=True)
