"""The analysis as tables, figures and files."""
