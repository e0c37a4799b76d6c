"""The named algorithms, one a module."""
