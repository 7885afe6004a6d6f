"""The protocols that there are."""

from typing import Literal, get_args

ProtocolName = Literal["outpatient", "adaptive", "published", "rest-only"]
PROTOCOLS: tuple[str, ...] = get_args(ProtocolName)
