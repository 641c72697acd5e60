"""From any spreadsheet to headed columns, and CSV that is safe to open in one."""
