"""An analysis as files: CSV, a workbook, a report, a script and the saved-analysis format."""
