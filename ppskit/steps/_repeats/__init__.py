"""The `NoRepeats` step, which keeps a run from evaluating a point twice.

`no_repeats` is the step. `point_memory` remembers the evaluated points, `new_points` searches for others, and
`enumeration` lists all points of a small space.
"""
