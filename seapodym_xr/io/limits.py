"""What the readers refuse. Each limit is far above real use, and keeps a damaged file from exhausting the machine."""

from seapodym_xr.errors import InputError

MB = 1 << 20
FILE_BYTES = 512 * MB  # of a table, once unpacked, or of a stored fit or checkpoint
SETTINGS_BYTES = 4 * MB  # of a parfile or recipe
LINES = 10_000_000
LINE_LENGTH = 250_000
COLUMNS = 2_000
LENGTH_COUNTS = 50_000_000  # samples times bins
TAGS = 100_000
NESTING = 32
CELLS = 20_000_000  # twice the globe at a twelfth of a degree
STEPS = 1_000_000
FIELD_VALUES = 50_000_000  # of an observed field, which is held in memory
BUILT_IN_VALUES = 50_000_000  # cells times steps of a built-in ocean that is held in memory


def require_at_most(
    found: float, limit: int, what: str, source: object, fix: str = "Check that it is the right file"
) -> None:
    if found > limit:
        raise InputError(f"{source}: it has more than the limit of {limit:,} {what}. {fix}.")
