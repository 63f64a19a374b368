"""A gateway's HTTP side: the live map, the operations, metrics and health."""

from edgecov.web.server import WebServer

__all__ = ["WebServer"]
