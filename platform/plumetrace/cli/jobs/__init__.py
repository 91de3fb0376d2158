"""The programs that run on a cluster as Ray jobs."""
