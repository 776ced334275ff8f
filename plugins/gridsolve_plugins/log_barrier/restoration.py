"""The problem that the method turns to when it is stuck short of feasibility."""

import numpy as np

from gridsolve.columns import Floats
from gridsolve.numerics import Elastic, Give, Nlp


def least_violation(nlp: Nlp, x: Floats) -> Elastic:
    """minimise the sum of the rows' violations, within the bounds on x.

    Any x can be completed to a feasible point of it, so its steps do not jam against the bounds.
    """
    above, below = (np.flatnonzero(np.isfinite(bound)) for bound in (nlp.g_upper, nlp.g_lower))
    count = len(above) + len(below)
    gives = [
        Give(index=above, slack=np.arange(len(above)), is_upper=None, rate=1.0),
        Give(index=below, slack=np.arange(len(above), count), is_upper=None, rate=-1.0),
    ]
    elastic = Elastic(nlp, gives, np.ones(count), np.full(count, np.inf))
    values = nlp.constraints(x)
    beyond = np.append((values - nlp.g_upper)[above], (nlp.g_lower - values)[below])
    elastic.x_start = np.append(x, np.maximum(beyond, 0))
    return elastic
