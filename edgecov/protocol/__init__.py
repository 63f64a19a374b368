"""Topics, messages and their encodings: all that a node needs. Nothing here loads numpy."""
