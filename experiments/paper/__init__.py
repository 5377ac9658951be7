"""The studies of Rakić, Radošević, Mali, Stričević and Petrić, arXiv:1305.6758, and one more."""
