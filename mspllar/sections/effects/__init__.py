"""Why the counts are high, and when. Each sentence claims only what its interval supports."""
