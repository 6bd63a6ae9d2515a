# The build under ROS 2. CMakeLists.txt holds the one under ROS 1.
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(Python3 REQUIRED COMPONENTS Interpreter)

add_custom_target(messages ALL
  COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/ros2/build_messages.py
          ${PROJECT_BINARY_DIR}/messages ${CMAKE_INSTALL_PREFIX}
  VERBATIM
)
ament_python_install_package(${PROJECT_NAME} PACKAGE_DIR ${PROJECT_SOURCE_DIR}/src/${PROJECT_NAME})
install(PROGRAMS scripts/mrs-uav DESTINATION bin)
install(PROGRAMS nodes/launch_helper DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config ros2/launch DESTINATION share/${PROJECT_NAME})
install(FILES plugins.xml DESTINATION share/${PROJECT_NAME})
ament_package()
