"""Words and digits for what the library knows by symbols."""
