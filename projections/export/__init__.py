"""Files to take away: an answer as CSV or a workbook, the log as lines, tables for SQL, and a workpaper."""
