"""Pages and pictures of an answer, and of a building."""
