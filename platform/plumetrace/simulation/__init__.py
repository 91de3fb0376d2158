"""Coupling the building network to the source room, and the data made from it."""
