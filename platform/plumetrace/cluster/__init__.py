"""Everything that runs on Ray, other than serving."""
