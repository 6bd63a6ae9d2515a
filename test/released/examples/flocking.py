"""Four vehicles flock eastwards on the speed tracker. Needs uavs:=4, or --uavs 4."""

import numpy as np

from mrs_uav.client import connect

SPACING, DRIFT = 4.0, np.array([0.6, 0.0])

flock = [connect(f"uav{number}") for number in range(1, 5)]
for uav in flock:
    uav.take_off()
for uav in flock:
    uav.switch(tracker="SpeedTracker")
for _ in range(200):
    places = np.array([uav.pose[:2] for uav in flock])
    for uav, place in zip(flock, places):
        offsets = places - place
        gaps = np.maximum(np.linalg.norm(offsets, axis=1), 0.1)[:, None]
        # Each neighbour attracts beyond the spacing, and repels ever harder within it.
        pull = (offsets / gaps * (1 - (SPACING / gaps) ** 2)).sum(axis=0)
        uav.set_velocity(*(DRIFT + 0.3 * pull), 0.0)
    flock[0].sleep(0.1)
for uav in flock:
    uav.land()
