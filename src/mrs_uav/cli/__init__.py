"""The mrs-uav command."""
