"""Finds the source of a gas release in a building from its sensors' readings."""
