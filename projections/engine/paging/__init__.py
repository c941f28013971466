"""How the state is cut into pages. No figure depends on it."""
