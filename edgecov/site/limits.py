"""The values that a site may hold."""

MIN_RANGE = 0.1
MAX_RANGE = 10_000.0
MIN_FOV = 0.1
MAX_COORDINATE = 1e9
MAX_WEIGHT = 1e9
MAX_VIEWS = 8
MAX_CAMERAS = 200_000
MAX_BUDGET = 7 * 24 * 3600  # seconds, for one solve of it
