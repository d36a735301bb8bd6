"""What all visitors share: the interpreter, the workers and the fits of public data."""
