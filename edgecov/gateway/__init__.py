"""The gateway: logic that does no I/O, and the adapters that run it."""
