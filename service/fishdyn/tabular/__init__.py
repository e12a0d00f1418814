"""Tables of catches and indices, read as people save them."""
