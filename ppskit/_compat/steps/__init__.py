"""The local searches of release 0.2.0. Each keeps its own account of evaluations, and ignores the `allocation`.

They are still found in `ppskit.steps`, and share the searches themselves with today's steps.
"""
