"""CONTAM projects, and the ContamX engine that runs them."""
