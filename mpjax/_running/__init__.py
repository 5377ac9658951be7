"""Running paths: batches, devices, checkpoints and progress. The only part with side effects."""
