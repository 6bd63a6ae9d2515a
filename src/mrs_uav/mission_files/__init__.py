"""Reads the files that say where to fly: tables, and the missions of ground stations."""
