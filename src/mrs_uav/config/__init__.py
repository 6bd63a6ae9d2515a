"""Typed configuration: schemas, loading and overrides."""
