"""One cell into one value, however it was typed or saved."""
