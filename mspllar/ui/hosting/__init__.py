"""Starting the server, and who is on it."""
