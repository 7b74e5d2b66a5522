"""The result of a run, and the forms in which it is shown and written.

Start with `result`, which holds the class `Result`. The other modules do its work:

- `fields` lists the data that a result stores, and `from_run` collects them from a run.
- `columns` turns points into records and columns, and `trial_records` does so for trials.
- `summary` describes a result in words, and `notebook` shows it as HTML.
"""
