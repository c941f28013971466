"""Who intervened, who signed and who approved, all worked out from the events alone."""
