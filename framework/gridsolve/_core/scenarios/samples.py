"""Scenarios drawn from a study's wind farms and other uncertain inputs."""

from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from gridsolve._core.catalog import installed
from gridsolve._core.problem import Problem
from gridsolve._core.scenarios.family import Family
from gridsolve._core.scenarios.source import Chunk, Source
from gridsolve._core.scenarios.targets import Target, element_target, elements_of, names_element
from gridsolve.columns import Floats
from gridsolve.errors import InputError
from gridsolve.network import Generators

# Each block has a random stream of its own, so a draw depends on the seed and its number alone.
_BLOCK = 256


def from_samples(family: Family, count: int, seed: int) -> Source:
    """`count` independent draws. More of them with the same seed begin with the same ones."""
    for name, value, least in (("samples", count, 1), ("seed", seed, 0)):
        if not isinstance(value, int | np.integer) or value < least:
            raise InputError(f"{name} must be a whole number from {least} up, not {value!r}")
    family, uncertain = _split(family)
    family = attrs.evolve(family, wind_is_known=True)
    base = family.base()
    elements = elements_of(base)

    def draw(block: int) -> dict[str, Floats]:
        rng = np.random.default_rng([seed, block])
        return {**uncertain.sample(rng, _BLOCK), **_wind(base, rng)}

    targets = {
        name: element_target(name, elements) if names_element(name) else Target(name)
        for name in draw(0)
    }
    if not targets:
        raise InputError(f"{base.name} has no wind farm and no fuzzy input to draw samples from")

    def blocks() -> Iterator[Chunk]:
        for block, first in enumerate(range(0, count, _BLOCK)):
            drawn = draw(block)
            values = {targets[name]: np.asarray(column) for name, column in drawn.items()}
            whole = Chunk(first=first, count=_BLOCK, values=values, carried={"inputs": drawn})
            yield whole.part(0, min(_BLOCK, count - first))

    identity = int(seed), uncertain
    return Source(
        family=family, base=base, base_changes={}, count=count, identity=identity, blocks=blocks
    )


def _split(family: Family) -> tuple[Family, Problem]:
    """The family to solve, and the problem that knows the uncertain inputs."""
    own = family.data if isinstance(family.data, Problem) else None
    cls = type(own) if own else installed().problem(family.own_kind or family.base().kind)
    if family.kind not in (None, cls.kind) and installed().problem(family.kind).sampled_kind:
        cls = installed().problem(family.kind)
    if cls.sampled_kind is None:
        return family, family.base()
    kind = cls.sampled_kind if family.kind in (None, cls.kind) else family.kind
    own_keys, keys = cls.study_keys(), installed().problem(kind).study_keys()

    def without(left_out: frozenset[str]) -> Mapping[str, object]:
        return {k: v for k, v in family.overrides.items() if k.partition(".")[0] not in left_out}

    uncertain = attrs.evolve(family, kind=cls.kind, overrides=without(keys - own_keys)).base()
    crisp = attrs.evolve(family, kind=kind, overrides=without(own_keys - keys))
    return crisp, uncertain


def _wind(problem: Problem, rng: np.random.Generator) -> dict[str, Floats]:
    units = elements_of(problem).get("generator")
    if not isinstance(units, Generators) or units.cost is None or not units.cost.has_wind.any():
        return {}
    # A power flow takes all the wind that there is. An optimisation may curtail it.
    field = "p_mw" if problem.outputs_are_given else "p_max_mw"
    drawn = units.cost.sample_wind_mw(rng, _BLOCK).T
    rows = np.flatnonzero(units.cost.has_wind)
    return {f"generator.{row + 1}.{field}": mw for row, mw in zip(rows, drawn, strict=True)}
