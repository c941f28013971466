"""The list of interventions: old and new values, who, why, and the effect on each index."""
