"""Several series, with a hidden risk that they share, one for each, and contagion within and between them."""
