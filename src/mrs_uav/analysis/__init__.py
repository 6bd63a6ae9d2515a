"""Flight records, and their figures and reports."""
