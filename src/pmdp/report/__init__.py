"""Figures, LaTeX and HTML, from result tables alone."""
