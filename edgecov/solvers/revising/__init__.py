"""Changing a plan that cameras already hold, with few turns."""
