"""Where sensors should go, worked out from a version's stored responses."""
