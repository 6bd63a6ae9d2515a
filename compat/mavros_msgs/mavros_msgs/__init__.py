"""Stands in for mavros_msgs where that is not installed. The checksums are the same."""
