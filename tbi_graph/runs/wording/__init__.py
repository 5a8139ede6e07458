"""How results put places, times and lengths into words."""
