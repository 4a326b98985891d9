"""Diagrams and plots: their data, their geometry, and their drawing as TikZ and SVG."""
