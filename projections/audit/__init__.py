"""`verify`: every hash, signature and sealed figure, recomputed from the events alone."""
