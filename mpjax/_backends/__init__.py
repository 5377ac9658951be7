"""The back ends, and the pure functions that start and advance a batch of paths on either."""
