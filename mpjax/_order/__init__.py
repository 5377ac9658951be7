"""How a model orders, as far as its terms can tell: waves, patterns, directions and symmetry."""
