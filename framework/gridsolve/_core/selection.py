"""Pick cases by name, pattern or tag."""

import glob
import os
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TypeGuard

from gridsolve._core.catalog import installed
from gridsolve._core.study import Study
from gridsolve.errors import InputError, suggestion


def is_pattern(case: object) -> TypeGuard[str]:
    return isinstance(case, str) and glob.escape(case) != case and not os.path.isfile(case)  # noqa: PTH113


def studies_of(case: object) -> list[Study]:
    """The study of a case; or those of the registry cases, or else files, that match a pattern."""
    if not is_pattern(case):
        return [Study.open(case)]
    found = [Study.of(each) for each in installed().cases_like(case).values()]
    found = found or [Study.open(Path(name)) for name in sorted(glob.glob(case))]  # noqa: PTH207
    if not found:
        raise InputError(f"no case or file matches '{case}'")
    return found


def require_tags(studies: Iterable[Study], tags: Collection[str]) -> None:
    """Refuse a tag that none of the studies has."""
    known = {tag for study in studies for tag in study.tags}
    for tag in tags:
        if tag not in known:
            raise InputError(f"none of these cases has the tag '{tag}'{suggestion(tag, known)}")
