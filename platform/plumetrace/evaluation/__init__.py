"""Scoring a version on fresh simulated incidents."""
