"""All that people read of an answer or a building: sentences, pages and pictures."""
