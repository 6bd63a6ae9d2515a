"""Stay 3 m above a target that drives in a circle."""

import math

from mrs_uav.client import connect

RADIUS, TURN_RATE, GAIN = 8.0, 0.25, 0.6

uav = connect("uav1")
uav.take_off()
start = uav.time
while uav.time - start < 25:
    angle = TURN_RATE * (uav.time - start)
    x, y = RADIUS * math.cos(angle), RADIUS * math.sin(angle)
    here = uav.pose
    # The target's own velocity, plus a pull towards it.
    uav.set_velocity(
        -TURN_RATE * y + GAIN * (x - here.x),
        TURN_RATE * x + GAIN * (y - here.y),
        GAIN * (3 - here.z),
    )
    uav.sleep(0.1)
print(f"{math.hypot(x - here.x, y - here.y):.1f} m from the target")
uav.land()
