"""Real magnets: exchange parameters in meV, and the files that hold them."""
