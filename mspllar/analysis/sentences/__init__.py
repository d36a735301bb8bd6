"""What each result says, in plain text that claims no more than was tested."""
