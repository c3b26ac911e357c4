"""Read observed data from a frame or an array."""
