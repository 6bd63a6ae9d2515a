"""Stands in for mrs_msgs where that is not installed. The checksums are the same."""
