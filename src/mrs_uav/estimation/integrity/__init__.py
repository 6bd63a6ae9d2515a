"""Decides which sources can be believed. docs/integrity.md gives the model."""
