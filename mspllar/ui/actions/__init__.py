"""What opens a series, and what discards work. Whatever discards says so, and can be undone."""
