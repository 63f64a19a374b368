"""How much a site file may hold."""

from edgecov.errors import InputError

MAX_BYTES = 128 * 2**20  # also once unpacked
MAX_ARCHIVE_MEMBERS = 10_000
MAX_PACKING_RATIO = 200
MAX_NESTING = 64
MAX_RECORDS = 500_000
MAX_ROWS = 2**20  # blank ones included
MAX_COLUMNS = 1_000
MAX_CELLS = 20_000_000
MAX_ELEMENTS = 5_000_000
MAX_VERTICES = 200_000  # of one shape
MAX_ID_LENGTH = 256


def check(count: int, limit: int, what: str, more: str = "") -> None:
    if count > limit:
        raise InputError(f"too many {what}; the limit is {limit:,}{more}")
