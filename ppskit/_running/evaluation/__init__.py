"""Getting values for points: in this process, in local workers, or on an executor."""
