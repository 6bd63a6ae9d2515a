"""Records and maths that every layer shares."""
