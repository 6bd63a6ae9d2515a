"""Flight records and what is computed from them."""
