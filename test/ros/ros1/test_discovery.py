from rospy.impl.registration import RegManager

from mrs_uav.ros.ros1.patches.discovery import announce_all


def test_a_late_list_from_the_master_does_not_hide_a_publisher():
    manager = RegManager(None)
    announce_all(manager, "/other", ["c"])
    announce_all(manager, "/samples", ["a", "b"])
    announce_all(manager, "/samples", ["a"])
    assert manager.updates[-1] == ("/samples", ["a", "b"])
