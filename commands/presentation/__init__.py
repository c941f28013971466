"""Results as CSV, and messages as people read them."""
