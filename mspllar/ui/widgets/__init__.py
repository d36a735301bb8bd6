"""Controls, and ways to show text, tables, charts and progress."""
