"""Runs the search loop for a user: it evaluates points, decides when to stop, writes checkpoints and makes results.

Start with `minimize.py` or `optimizer.py`, which are the two public ways in. Both create a `Run` (`run.py`).

These words are used throughout:

- A *trial* is one evaluation, with an id. It is *pending* from when it is handed out until its values arrive.
- The *values* of a point are its objectives F, inequalities G and equalities H. X holds the points, one per row.
- The *loop* is the search itself. Its *parts* are the pieces of an algorithm. One of them is the *engine*, the
  evolutionary algorithm that breeds and selects, such as NSGA-II.
- A *batch* holds the points that one part has asked for in one call.
- The *budget* is the number of evaluations that the run plans for.
"""
