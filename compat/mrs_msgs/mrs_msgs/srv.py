from mrs_uav.srv import *  # noqa: F403
