"""A camera node's side of the protocol. Implement `PanHead`, make a `Node`, and `run_node` it."""

from edgecov.node.head import PanHead, PresetHead, TiltHead, ZoomHead
from edgecov.node.logic import Node, Publication
from edgecov.node.route import Arrival
from edgecov.node.runner import run_node
from edgecov.protocol.codec import Encoding
from edgecov.protocol.messages import Report
from edgecov.transport import BrokerSettings

__all__ = [
    "Arrival",
    "BrokerSettings",
    "Encoding",
    "Node",
    "PanHead",
    "PresetHead",
    "Publication",
    "Report",
    "TiltHead",
    "ZoomHead",
    "run_node",
]
