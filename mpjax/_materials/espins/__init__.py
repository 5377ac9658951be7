"""The .mcin file of ESpinS."""
