"""Labels, numbers and tables as text, HTML and LaTeX. Nothing here knows what they stand for."""
