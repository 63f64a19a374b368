"""Aids that tests share."""
