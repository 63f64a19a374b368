"""The ways in which a call to a camera fails. A message follows the camera's name, and holds no login."""

from edgecov.errors import EdgecovError


class CameraError(EdgecovError):
    """Base of them all."""


class NoAnswerError(CameraError):
    """No whole reply came in time."""


class HandshakeError(NoAnswerError):
    """TLS could not be set up."""


class WrongCameraError(CameraError):
    """What answers is not the camera that the record describes."""


class UntrustedError(CameraError):
    """Its certificate failed verification, so nothing was sent."""


class LoginError(CameraError):
    """It refused the login. Trying again soon may lock the account."""


class ReplyError(CameraError):
    """It answered with a fault, or with something that is not ONVIF."""


class HungUpError(NoAnswerError, ReplyError):
    """It took the request and closed the connection. Some do so for any call or path that they lack."""


class NoPtzProfileError(ReplyError):
    """The profile leads to no head."""
