"""The speed of `plumetrace serve`."""
