"""What all analyses share: the period under study, the result, and whether it is stale."""
