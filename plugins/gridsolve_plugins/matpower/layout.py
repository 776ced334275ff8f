"""Which column of MATPOWER's tables is which field of ours."""

from collections.abc import Mapping

import attrs
import numpy as np

from gridsolve.columns import Floats


def _pairs(text: str) -> Mapping[str, str]:
    return dict(pair.split(":") for pair in text.split())


@attrs.frozen
class Layout:
    """`columns` maps MATPOWER's headings to our fields; a file has at least `required` of them."""

    name: str
    required: int
    columns: Mapping[str, str] = attrs.field(converter=_pairs)


BUS = Layout(
    "bus",
    13,
    """bus_i:id type:type Pd:load_mw Qd:load_mvar Gs:shunt_mw Bs:shunt_mvar area:area Vm:vm_pu
    Va:va_deg baseKV:base_kv zone:zone Vmax:vm_max_pu Vmin:vm_min_pu""",
)
GEN = Layout(
    "gen",
    10,
    """bus:bus Pg:p_mw Qg:q_mvar Qmax:q_max_mvar Qmin:q_min_mvar Vg:vm_pu mBase:base_mva
    status:in_service Pmax:p_max_mw Pmin:p_min_mw""",
)
BRANCH = Layout(
    "branch",
    11,
    """fbus:from_bus tbus:to_bus r:r_pu x:x_pu b:b_pu rateA:rate_mva rateB:rate_b_mva
    rateC:rate_c_mva ratio:tap angle:shift_deg status:in_service angmin:angle_min_deg
    angmax:angle_max_deg""",
)
DCLINE = Layout(
    "dcline",
    17,
    """fbus:from_bus tbus:to_bus status:in_service Pf:p_mw Pt:delivered_mw Qf:q_from_mvar
    Qt:q_to_mvar Vf:vm_from_pu Vt:vm_to_pu Pmin:p_min_mw Pmax:p_max_mw QminF:q_from_min_mvar
    QmaxF:q_from_max_mvar QminT:q_to_min_mvar QmaxT:q_to_max_mvar loss0:loss_mw loss1:loss_share""",
)
TABLES = (BUS, GEN, BRANCH, DCLINE)

RATINGS = ("rate_mva", "rate_b_mva", "rate_c_mva")
NO_ANGLE_LIMIT = 360.0
# The generator columns that version 2 added. They are carried, not used.
GEN_EXTRAS = "Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max ramp_agc ramp_10 ramp_30 ramp_q apf".split()  # noqa: SIM905
EMISSION_PREFIX = "emission_"
# A column of texts is as wide as its longest, so one huge name would fill the memory.
MAX_NAME_LENGTH = 200

# The headings of a solved case's further columns, and the columns of a Solution that fill them.
RESULTS = {
    "bus": _pairs("lam_P:price lam_Q:price_q mu_Vmax:mu_vm_max mu_Vmin:mu_vm_min"),
    "gen": _pairs("mu_Pmax:mu_p_max mu_Pmin:mu_p_min mu_Qmax:mu_q_max mu_Qmin:mu_q_min"),
    "branch": _pairs(
        """Pf:p_from_mw Qf:q_from_mvar Pt:p_to_mw Qt:q_to_mvar mu_Sf:mu_rate_from mu_St:mu_rate_to
        mu_angmin:mu_angle_min mu_angmax:mu_angle_max"""
    ),
    "dcline": _pairs(
        """mu_Pmin:mu_p_min mu_Pmax:mu_p_max mu_QminF:mu_q_from_min mu_QmaxF:mu_q_from_max
        mu_QminT:mu_q_to_min mu_QmaxT:mu_q_to_max"""
    ),
}


def widened(table: Floats, width: int) -> Floats:
    """The table with columns of 0 added, if it has fewer than `width`."""
    return np.pad(table, ((0, 0), (0, max(width - table.shape[1], 0))))
