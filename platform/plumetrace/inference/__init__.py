"""From readings to a posterior, and from that to the answer."""
