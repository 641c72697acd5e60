"""Read any spreadsheet into named columns, and write CSV that is safe to open in one."""
