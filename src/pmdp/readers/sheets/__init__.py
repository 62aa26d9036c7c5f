"""Cells, dates and headers, from a text file, a workbook or a DataFrame."""
