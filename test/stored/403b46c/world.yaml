# An open field at the place where PX4's simulations start.
world_origin: {units: LATLON, origin_x: 47.397743, origin_y: 8.545594}
safety_area:
  enabled: true
  horizontal: {frame_name: world_origin, points: [-100, -100, 100, -100, 100, 100, -100, 100]}
  vertical: {frame_name: world_origin, min_z: 0.5, max_z: 50.0}
