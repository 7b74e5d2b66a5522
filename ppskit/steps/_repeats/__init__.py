"""`NoRepeats`, which keeps a run from evaluating a point twice.

`no_repeats` has that class. `point_memory` remembers the evaluated points, `candidates` proposes points to replace a
repeated one, and `enumeration` lists all points of a small space.
"""
