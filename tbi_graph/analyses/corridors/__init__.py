"""How long a road or a bus route takes, how reliably, and what holds it up."""
