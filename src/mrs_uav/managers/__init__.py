"""The parts of the flight stack, as plain objects that any host can run."""
