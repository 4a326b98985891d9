"""Worksheets: one TOML file that gives a question sheet, its solutions and its marking."""
