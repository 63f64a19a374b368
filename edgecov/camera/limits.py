"""The values that a camera may hold, in a file and in a message alike."""

MIN_RANGE = 0.1
MAX_RANGE = 200_000.0
MAX_POSITION_ERROR = 10_000.0
MIN_FOV = 0.1
MAX_ZOOM_FOV = 179.0  # a lens that zooms has a flat picture, which cannot be 180° wide
MAX_HEIGHT = 10_000.0  # metres above the ground
MAX_COORDINATE = 1e9
MAX_STOPS = 64
MAX_PRESETS = 256
MAX_PRESET_NAME = 64  # as ONVIF's tokens
MAX_REVISIT = 7 * 86_400.0
