"""A minute's flight that shows `mrs-uav calibrate` what a hover cannot.

It stays within 6 m of where it took off, and between 3 and 5 m above it.
"""

from mrs_uav.client import connect

uav = connect("uav1")
uav.take_off()
uav.switch(constraints="fast")
uav.goto(0, 0, 3, frame="local_origin")

# Bobbing sweeps the throttle. The goals come before it arrives, so that it never rests.
for height in (5, 3) * 4:
    uav.goto(0, 0, height, frame="local_origin", wait=False)
    uav.sleep(1.8)

# Starts and stops show the response, speed shows the drag, and turning tells wind from bias.
for x, y, heading in ((5, 0, 0), (-5, 0, 0), (0, 5, 1.5), (0, -5, 1.5), (5, 0, 3), (-5, 0, 3)):
    uav.goto(x, y, 4, heading, frame="local_origin")

uav.land(home=True)
