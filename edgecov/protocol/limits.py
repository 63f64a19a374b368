"""What a message may hold. Anything past a limit is refused with a `MessageError`."""

MAX_PAYLOAD_BYTES = 64 * 1024
MAX_NESTING = 16
MAX_NAME_LENGTH = 64  # of a site, node id, verb or camera type
MAX_SEQ = 2**53 - 1  # the last whole number that every JSON parser keeps exact

DEFAULT_INTERVAL = 30.0
MAX_INTERVAL = 30 * 86_400.0
