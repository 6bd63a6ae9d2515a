float64 stamp
float64 started_at
string phase
bool armed
string tracker
string controller
string estimator
string[] trackers
string[] controllers
bool flying_normally
bool accepts_goals
string reflex  # bumper, height, fence or rc, while one of them steers
bool have_goal
bool tracking_trajectory
int32 trajectory_length
int32 trajectory_index
bool avoiding
bool avoidance_on
float64[] pose  # x, y, z, heading in the control frame
float64[] world_pose
float64[] velocity
float64 error  # m from the reference
float64 mass
float64 throttle
float64 battery
float64 flight_time
string emergency
string area_problem
int32[] rc_switches_on
float64 heartbeat_age
string task  # what the stack is doing by itself, such as a stopover
string item  # of the loaded path or mission: the last that was passed
float64 distance_left  # m along it; NaN with none loaded
float64 time_left  # s in the air
float64[] wind  # m/s along x and y of world_origin
string task_failure  # why the last task ended early, until the next command
