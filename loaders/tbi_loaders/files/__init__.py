"""Bytes, text and tables: what every format shares."""
