"""Critical points by finite-size scaling."""
