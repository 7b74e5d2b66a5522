"""The named algorithms, a file for each family. Get one with `ppskit.get_algorithm(name)`."""

__all__: list[str] = []
