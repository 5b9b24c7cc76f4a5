# HANDOFF: rti_protocol.fom.mim -> rti_protocol.standard_types
from rti_protocol.standard_types import STANDARD_TYPES as STANDARD_TYPES
