"""Gradients and fits at work. Each script prints planted and recovered values."""
