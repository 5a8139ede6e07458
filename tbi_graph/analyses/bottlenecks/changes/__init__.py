"""What became of the bottlenecks between two sets of days."""
