"""What a camera is, and where it points. Every part of edgecov shares this, so it loads no numpy."""
