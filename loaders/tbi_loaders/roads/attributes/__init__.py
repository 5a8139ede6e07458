"""What a road's attributes mean, in each source's spelling."""
