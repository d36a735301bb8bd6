"""Likelihoods of one regime whose log mean also holds a hidden risk, or frailty, that is integrated out."""
