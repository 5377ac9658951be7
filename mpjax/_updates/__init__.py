"""Updates: pure functions of a key, a model, spins and a temperature.

Inside this package spins are one (sites, paths) array for each component, with sites in the
order of the tables. Paths come last because a neighbour is then a contiguous row, which is
ten times faster on a CPU than the layout that jax.vmap would choose.
"""
