"""The names of the packaged protocols."""

from typing import Literal, get_args

ProtocolName = Literal["outpatient", "adaptive", "published", "rest-only"]
PROTOCOLS: tuple[str, ...] = get_args(ProtocolName)
