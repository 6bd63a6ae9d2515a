"""Take off, visit a point, and land back home."""

from mrs_uav.client import connect

uav = connect("uav1")
uav.take_off()
uav.goto(10, 5, 3, heading=1.0)
print(f"arrived at {uav.pose}")
uav.land(home=True)
