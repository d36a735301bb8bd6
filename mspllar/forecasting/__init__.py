"""Predictive distributions: exact ones a period ahead, and simulated paths further on. It knows no model."""
