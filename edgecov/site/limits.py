"""The values that a site may hold, beside those of each camera."""

MAX_WEIGHT = 1e9
MAX_VIEWS = 8
MAX_CAMERAS = 200_000
MAX_BUDGET = 7 * 24 * 3600  # seconds, for one solve of it
