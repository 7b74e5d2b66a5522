"""Reading the points and values that a user gives to a run."""
