"""What a report is made of, whatever its format."""

from collections.abc import Container, Mapping, Sequence

import attrs


@attrs.frozen(kw_only=True)
class Listing:
    """A table rounded for reading. `omitted` more rows did not fit.

    `numeric` has the positions of the columns of numbers. A listing that is not `leading` is
    there for look-up.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Container[int]
    omitted: int = 0
    leading: bool = True


@attrs.frozen(kw_only=True)
class Outline:
    """A result in words and rounded numbers. All of it is plain text, for a format to escape.

    `remarks` and `facts` belong under the headline, which is `title`, `status` and `method`.
    `reasons` says why cases or scenarios were not solved, `notes` explains the listings, and
    `record` has what it takes to repeat the run.
    """

    title: str
    status: str
    solved: bool
    method: str
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    facts: Mapping[str, str] = attrs.field(factory=dict)
    listings: Sequence[Listing] = ()
    reasons: Sequence[str] = ()
    notes: Sequence[str] = ()
    record: Mapping[str, str] = attrs.field(factory=dict)
