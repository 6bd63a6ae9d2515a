"""Cover a 30 m by 15 m field in stripes, with a pause on the way."""

from mrs_uav.client import connect

HEIGHT, SPACING = 8, 5

stripes = []
for row in range(4):
    ends = (0, 30) if row % 2 == 0 else (30, 0)
    stripes += [(x, row * SPACING, HEIGHT) for x in ends]

uav = connect("uav1")
uav.take_off()
uav.switch(controller="Se3Controller", constraints="fast")
uav.follow(stripes, face_forward=True, max_deviation=0.5, wait=False)
uav.sleep(12)
uav.pause()
uav.sleep(5)
uav.resume()
uav.wait(timeout=120)
uav.land(home=True)
