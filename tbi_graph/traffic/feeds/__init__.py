"""From a feed's rows to readings: one speed for each edge and interval."""
