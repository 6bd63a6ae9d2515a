# Part of ./run: sets up and enters the environment of ROS 1.

venv=$state/venv
export ROS_VERSION=1

build_workspace() {
  rm -rf "$state/ws" && mkdir -p "$state/ws/src" && ln -s "$root" "$state/ws/src/mrs_uav" &&
    ROS_LANG_DISABLE=gencpp:genlisp:geneus:gennodejs catkin_make -C "$state/ws" -DPYTHON_EXECUTABLE="$venv/bin/python3" -DCATKIN_ENABLE_TESTING=OFF
}

set_up() {
  local packages=(python3-venv cmake make g++) extras=()
  [ -f "$noetic" ] || packages+=(
    catkin ros-environment ros-message-generation ros-message-runtime rosout rospack-tools
    python3-{rospy,roslaunch,rosmaster,rosservice,rostopic,rosparam,rosnode,rosmsg,rosbag}
    python3-{std,geometry,nav,sensor,visualization,rosgraph,tf2}-msgs python3-std-srvs
    python3-tf2-ros python3-dynamic-reconfigure libdynamic-reconfigure-config-init-mutex-dev
    lib{std,geometry,sensor}-msgs-dev ros-{std,geometry,sensor}-msgs
  )
  if [ "$1" = test ]; then
    extras+=(cluster)
    [ -f "$noetic" ] || packages+=(python3-trajectory-msgs catkin-lint chromium chromium-driver git tmux)
  fi
  install_packages "${packages[@]}"
  step venv "$(/usr/bin/python3 --version)" make_venv --system-site-packages
  [ -f "$noetic" ] && pins=(-c "$root/requirements/python38.txt")
  install_extras "$1" "${extras[@]}"
  step workspace "$(cd "$root" && cat CMakeLists.txt package.xml setup.py cfg/*.cfg src/mrs_uav/ros/wire/gains.py {msg,srv}/{,*/}*.[ms][sr][gv])" build_workspace
}

# ROS's scripts forget packages outside catkin workspaces, such as PX4.
callers_packages=${ROS_PACKAGE_PATH:-}
[ ! -f "$noetic" ] || source_ros "$noetic"
enter "$1"
source_ros "$state/ws/devel/setup.bash"
export ROS_PACKAGE_PATH=$ROS_PACKAGE_PATH${callers_packages:+:$callers_packages}

# Last on the path, so that real installations come first.
for package in mrs_msgs mavros_msgs; do
  [ -d "/usr/lib/python3/dist-packages/$package" ] || PYTHONPATH+=":$root/compat/$package"
done
# ROS 1 has no authentication: stay on loopback unless the caller has chosen an address.
[ -n "${ROS_IP:-}${ROS_HOSTNAME:-}" ] || export ROS_IP=127.0.0.1
