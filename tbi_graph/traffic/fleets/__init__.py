"""What only a fleet's trips show: halts, service stops, routes and turning shares."""
