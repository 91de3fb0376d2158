"""What a building is, and how it is loaded from a file."""
