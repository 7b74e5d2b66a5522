"""The largest inputs that ppskit accepts. Each is far above real use; beyond it lies a typing mistake."""

from ppskit._basics.errors import InputError

MAX_POPULATION = 10_000
MAX_VARIABLES = 100_000
MAX_OBJECTIVES = 20
MAX_CONSTRAINTS = 100_000
MAX_POPULATION_NUMBERS = 100_000_000
MAX_FRONT_POINTS = 1_000_000
MAX_WORKERS = 512
MAX_TEXT_FILE_BYTES = 200 * 2**20
MAX_SAVED_FILE_BYTES = 8 * 2**30


def check_limit(what: str, value: int, limit: int) -> None:
    if value > limit:
        raise InputError(f"{what} is {value:,}, above the limit of {limit:,}")
