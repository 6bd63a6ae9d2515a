"""The error-state filter, its inputs and its equations; and the paper's linear filter."""
