"""Accuracy on cities that are simulated in Eclipse SUMO, where the true answers are known."""
