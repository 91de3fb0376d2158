"""How good the proposed sensors are."""
