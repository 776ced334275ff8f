"""Which column of MATPOWER's tables is which field of ours."""

from collections.abc import Mapping

import attrs


@attrs.frozen
class Layout:
    """`columns` maps MATPOWER's headings to our fields; a file has at least `required` of them."""

    name: str
    required: int
    columns: Mapping[str, str]


def _layout(name: str, required: int, pairs: str) -> Layout:
    return Layout(name, required, dict(pair.split(":") for pair in pairs.split()))


BUS = _layout(
    "bus",
    13,
    """bus_i:id type:type Pd:load_mw Qd:load_mvar Gs:shunt_mw Bs:shunt_mvar area:area Vm:vm_pu
    Va:va_deg baseKV:base_kv zone:zone Vmax:vm_max_pu Vmin:vm_min_pu""",
)
GEN = _layout(
    "gen",
    10,
    """bus:bus Pg:p_mw Qg:q_mvar Qmax:q_max_mvar Qmin:q_min_mvar Vg:vm_pu mBase:base_mva
    status:in_service Pmax:p_max_mw Pmin:p_min_mw""",
)
BRANCH = _layout(
    "branch",
    11,
    """fbus:from_bus tbus:to_bus r:r_pu x:x_pu b:b_pu rateA:rate_mva rateB:rate_b_mva
    rateC:rate_c_mva ratio:tap angle:shift_deg status:in_service angmin:angle_min_deg
    angmax:angle_max_deg""",
)
DCLINE = _layout(
    "dcline",
    17,
    """fbus:from_bus tbus:to_bus status:in_service Pf:p_mw Pt:delivered_mw Qf:q_from_mvar
    Qt:q_to_mvar Vf:vm_from_pu Vt:vm_to_pu Pmin:p_min_mw Pmax:p_max_mw QminF:q_from_min_mvar
    QmaxF:q_from_max_mvar QminT:q_to_min_mvar QmaxT:q_to_max_mvar loss0:loss_mw loss1:loss_share""",
)

RATINGS = ("rate_mva", "rate_b_mva", "rate_c_mva")
NO_ANGLE_LIMIT = 360.0
# Version 2 has 11 more generator columns, from Pc1 to apf, before those of the results.
GEN_INPUT_EXTRAS = 11
EMISSION_PREFIX = "emission_"
# A column of texts is as wide as its longest, so one huge name would fill the memory.
MAX_NAME_LENGTH = 200
