"""One Processing algorithm a module."""
