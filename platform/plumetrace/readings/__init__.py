"""Sensor files to arrays."""
