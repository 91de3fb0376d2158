"""Our results beside those of Park, Tagade and Choi. `python -m benchmarks.paper` writes the page."""
