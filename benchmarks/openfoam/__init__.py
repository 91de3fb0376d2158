"""OpenFOAM, the peer of the room model. The benchmarks install it: it is no dependency of the product."""
