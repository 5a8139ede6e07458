"""What the data says of speeds, volumes, turns and congestion."""
