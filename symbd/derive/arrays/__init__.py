"""Results as NumPy functions and scipy.stats distributions."""
