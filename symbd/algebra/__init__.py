"""Ranges, terms, series and conditions. Knows nothing of chains or of LaTeX."""
