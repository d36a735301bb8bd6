"""From those choices to a fit and its studies."""
