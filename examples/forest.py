"""Crosses a forest on a lidar, and comes home. Fly it with --config config/forest.yaml."""

from mrs_uav.client import connect

uav = connect("uav1")
uav.take_off()
print(f"the lidar sees {len(uav.scan())} points")
uav.navigate(30, 0, 2)
uav.land(home=True)
