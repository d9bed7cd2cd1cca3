"""Files in and out."""

from bayespred.io.table import read_table

__all__ = ["read_table"]
