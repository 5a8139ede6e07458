"""The road network, its line graph and its spatial index."""
