"""From names and plain data to problems, algorithms and parts, and back.

Names: `hooks` declares how a package offers names, `builtin` offers ppskit's own, and `names` collects them all.
`scripts` loads a name that points into a user's file.

Making things: `lookup` has `get_problem` and `get_algorithm`. They use `recipes`, which uses `overrides` to change
parts. `dotted_keys` and `member_names` read the keys of overrides. `needed_knowledge` and `ignored_settings` check
the outcome.

Recognising things: `descriptions` turns parts into plain data, `differences` compares such data, and `fingerprints`
tells whether a user's code has changed.
"""
