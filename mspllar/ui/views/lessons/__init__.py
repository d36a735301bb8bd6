"""A class in six lessons. Each has one idea, one control and one picture."""
