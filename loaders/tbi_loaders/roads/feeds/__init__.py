"""Roads from a speed feed's own list of segments, stations or detectors."""
