"""Generated message types. MAVROS's are the installed ones, or else ours with equal checksums."""

from importlib import import_module

msg, srv = import_module("mrs_uav.msg"), import_module("mrs_uav.srv")
try:
    mavros_msg, mavros_srv = import_module("mavros_msgs.msg"), import_module("mavros_msgs.srv")
except ImportError:
    mavros_msg, mavros_srv = msg, srv
