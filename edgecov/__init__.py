"""Aims a network of panning cameras to watch the most ground."""

__version__ = "0.1.0"
