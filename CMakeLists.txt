cmake_minimum_required(VERSION 3.10)
project(mrs_uav)

#catkin_lint: ignore_once env_var
if("$ENV{ROS_VERSION}" STREQUAL "2")
  include(ros2/ament.cmake)
  return()
endif()

find_package(catkin REQUIRED COMPONENTS
  dynamic_reconfigure
  geometry_msgs
  message_generation
  sensor_msgs
  std_msgs
)

catkin_python_setup()

# The layouts of mrs_msgs.
add_message_files(DIRECTORY msg FILES
  ConstraintManagerDiagnostics.msg
  ControlError.msg
  ControlManagerDiagnostics.msg
  ControllerDiagnostics.msg
  ControllerStatus.msg
  DynamicsConstraints.msg
  EstimationDiagnostics.msg
  EstimatorInput.msg
  Float64Stamped.msg
  FuturePoint.msg
  FutureTrajectory.msg
  GainManagerDiagnostics.msg
  GpsData.msg
  HwApiCapabilities.msg
  HwApiStatus.msg
  MpcPredictionFullState.msg
  MpcTrackerDiagnostics.msg
  ObstacleSectors.msg
  Path.msg
  Reference.msg
  ReferenceArray.msg
  ReferenceStamped.msg
  RtkFixType.msg
  RtkGps.msg
  Se3Gains.msg
  SpeedTrackerCommand.msg
  TrackerCommand.msg
  TrackerStatus.msg
  TrajectoryReference.msg
  UavManagerDiagnostics.msg
  UavState.msg
  VelocityReference.msg
  VelocityReferenceStamped.msg
)
add_service_files(DIRECTORY srv FILES
  ConstraintsOverride.srv
  DynamicsConstraintsSrv.srv
  Float64StampedSrv.srv
  GetFloat64.srv
  GetPathSrv.srv
  PathSrv.srv
  ReferenceStampedSrv.srv
  String.srv
  TrajectoryReferenceSrv.srv
  TransformPoseSrv.srv
  TransformReferenceArraySrv.srv
  TransformReferenceSrv.srv
  TransformVector3Srv.srv
  ValidateReference.srv
  ValidateReferenceArray.srv
  Vec1.srv
  Vec4.srv
  VelocityReferenceStampedSrv.srv
)

# The layouts of mavros_msgs, for machines without it.
add_message_files(DIRECTORY msg/mavros FILES
  Altitude.msg
  AttitudeTarget.msg
  ExtendedState.msg
  GPSRAW.msg
  ParamValue.msg
  RCIn.msg
  RCOut.msg
  State.msg
  StatusText.msg
  SysStatus.msg
  VehicleInfo.msg
)
add_service_files(DIRECTORY srv/mavros FILES
  CommandBool.srv
  CommandLong.srv
  MessageInterval.srv
  ParamGet.srv
  ParamSet.srv
  SetMode.srv
  VehicleInfoGet.srv
)

# Our own.
add_message_files(DIRECTORY msg/own FILES
  ControlEstimate.msg
  ControlStatus.msg
  EstimationStatus.msg
  FlightEvent.msg
  FlightSamples.msg
  PayloadItem.msg
  Plan.msg
  PlanRequest.msg
  SourceDiagnostics.msg
  SourceStatus.msg
)
add_service_files(DIRECTORY srv/own FILES
  GetApproach.srv
  GetArea.srv
  LoadMission.srv
  TimedPathSrv.srv
)

generate_messages(DEPENDENCIES geometry_msgs sensor_msgs std_msgs)
generate_dynamic_reconfigure_options(cfg/Se3Controller.cfg)

catkin_package(CATKIN_DEPENDS dynamic_reconfigure geometry_msgs message_runtime sensor_msgs std_msgs)

# ./run belongs to a checkout, and setup.py installs scripts/mrs-uav.
#catkin_lint: ignore uninstalled_script
catkin_install_python(PROGRAMS
  nodes/gazebo_truth
  nodes/installation_helper
  nodes/launch_helper
  nodes/navigator
  nodes/nodelet_host
  nodes/rviz_for
  DESTINATION ${CATKIN_PACKAGE_BIN_DESTINATION}
)
install(DIRECTORY config launch DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})
install(FILES plugins.xml DESTINATION ${CATKIN_PACKAGE_SHARE_DESTINATION})
