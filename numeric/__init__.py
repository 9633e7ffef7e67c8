"""Formula to number, with its error."""
