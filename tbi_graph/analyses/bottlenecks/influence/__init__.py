"""What each edge influences, by spillback or by spread, behind one interface."""
