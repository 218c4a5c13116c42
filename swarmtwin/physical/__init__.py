"""The physical side: bodies in flight, their light, and the pixels that it makes."""
