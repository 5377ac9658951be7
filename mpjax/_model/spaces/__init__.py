"""The kinds of spin, one in each file, and what they share."""
