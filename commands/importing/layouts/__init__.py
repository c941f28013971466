"""The layouts that are known: their columns, their checks, and what each row becomes."""
