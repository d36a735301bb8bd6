"""From a model to estimates and their uncertainty."""
