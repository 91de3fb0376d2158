"""The plumetrace command."""
