"""Names: the hooks that give them, looking them up, and overrides."""
