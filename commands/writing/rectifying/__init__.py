"""From a user's `--with` and `--without` to facts that are checked against the history they will be part of."""
