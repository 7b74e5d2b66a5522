"""From the stored runs to indicators, tests and ranks."""
