"""Physics, sensors, the autopilot stand-in and the headless flight loop."""
