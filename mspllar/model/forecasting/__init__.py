"""Counts drawn from the model: whole series, and the periods after a sample."""
