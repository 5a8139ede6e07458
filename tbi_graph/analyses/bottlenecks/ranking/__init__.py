"""From a search to a list, with its warnings."""
