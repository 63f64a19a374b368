"""One module a command, each with `register(app)`.

All are imported for `--help`, so each imports anything heavy inside its command.
"""
