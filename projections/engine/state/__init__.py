"""All that the loop knows: the market, the queue and the facts on file."""
