"""Figures, the HTML pages and the workbook."""
