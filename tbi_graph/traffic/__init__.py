"""What the traversals say of speeds, volumes, turns and congestion."""
