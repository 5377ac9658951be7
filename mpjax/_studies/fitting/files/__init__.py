"""The files of the command fit: one that describes the study, and columns of data."""
