"""How often the answers are wrong, on simulated series whose truth is known."""
