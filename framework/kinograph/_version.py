"""Apart from the package, which the modules that stamp their files with it must not import."""

__version__ = "0.1.0"
