"""The Ray Serve application and its HTTP interface."""
