from mrs_uav.msg import *  # noqa: F403
