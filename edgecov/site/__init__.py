"""Cameras, regions and obstacles; their projection to metres; and the files they come in."""
