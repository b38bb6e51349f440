"""A typed client for authors of CAD systems and simulators.

The names listed here are the project's whole public Python interface. Everything else is internal.
"""

from qmb_client.rest import OfficeClient, OfficeError
from qmb_protocol.requests import AtControlPoint, AtMilepost, NewRoute, NewTrain
from qmb_rail.values import OnTrack, Outside, Span

__all__ = [
    "AtControlPoint",
    "AtMilepost",
    "NewRoute",
    "NewTrain",
    "OfficeClient",
    "OfficeError",
    "OnTrack",
    "Outside",
    "Span",
]
