# The flight of `./run demo forest`: trunks between the start and (30, 0), under a low ceiling.
navigation: {enabled: true}
control: {constraints: fast}
world:
  safety_area:
    horizontal: {points: [-5, -10, 35, -10, 35, 10, -5, 10]}
    vertical: {max_z: 4.0}
simulation:
  lidar_3d: true
  forest: {centre: [15, 0], size: [22, 22], cover: 0.1, radius: [0.2, 1.0]}
