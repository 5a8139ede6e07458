"""From counts of vehicles to the traffic on each edge."""
