"""What a row says of its queue, and of the delay that is left."""
