"""Where training sets and model versions are kept: a folder or S3."""
