"""The safety area, monitors, flight phases and reflexes."""
