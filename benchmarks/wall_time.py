"""As wall_time.launch, for ROS 2."""

import sys
from pathlib import Path

from mrs_uav.ros.ros2.launching import supervise
from mrs_uav.ros.ros2.plan import Options, programs

*stack, simulator = programs(Options("simulation", sys.argv[1:]), simulated_time=False)
timed = sys.executable, str(Path(__file__).with_name("timed_simulator.py")), "simulator", "1"
sys.exit(supervise([*stack, simulator._replace(command=timed)]))
