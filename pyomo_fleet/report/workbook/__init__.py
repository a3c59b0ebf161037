"""The workbook and the CSV tables."""
