"""The parts of `edgecov demo`. They load the solver, so the command imports them on use."""
