"""Fly to a door on GNSS, and go in on SLAM. Needs config:=examples/indoor.yaml."""

from mrs_uav.client import connect

uav = connect("uav1")
uav.take_off()
uav.goto(15, 0, 2)

# The vehicle does not move at the switch, and goals in world_origin keep their meaning.
uav.switch(estimator="slam_3d")
uav.follow([(18, 0, 2), (18, 3, 2), (15, 0, 2)])

uav.switch(estimator="gps_garmin", constraints="medium")
uav.land(home=True)
