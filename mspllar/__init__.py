"""Markov-switching Poisson log-linear autoregressive models."""
