"""Experiment scripts. Run each from the checkout with `python -m experiments.NAME`."""
