"""Questions about a finite chain with any transitions."""
