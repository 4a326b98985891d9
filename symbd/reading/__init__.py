"""Text, Python functions and tables in; SymPy expressions out."""
