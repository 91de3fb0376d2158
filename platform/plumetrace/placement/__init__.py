"""Where sensors should go, worked out from a version's sampled days and airflows."""
