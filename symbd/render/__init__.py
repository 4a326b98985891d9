"""Steps and formulas out, as LaTeX, Markdown, HTML, JSON or terminal text."""
