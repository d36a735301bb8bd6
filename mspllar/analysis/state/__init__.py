"""What a user has chosen: the series, the settings and the plan, and the URL that carries them."""
