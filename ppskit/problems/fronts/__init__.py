"""The making of true fronts: tracing curves, covering surfaces, and choosing evenly spread points."""
