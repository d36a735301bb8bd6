"""Peaks, draws and what they say of a model's parameters. It knows a target, and no model."""
