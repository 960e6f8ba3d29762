"""Libraries that crash or hang on a damaged file run in a child process each, so that it fails one file and no more."""
