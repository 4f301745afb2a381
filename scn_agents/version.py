"""The version, apart from the package's top, so that any module can read it without importing the public names."""

__version__ = "0.1.0"
