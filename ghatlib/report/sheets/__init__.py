"""Results as spreadsheets: the workbook, and CSV files in the current language."""
