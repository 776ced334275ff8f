"""Hand an NLP's own derivatives to Ipopt through CasADi's callbacks."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi
import numpy as np
from numpy.typing import ArrayLike

from gridsolve import InputError
from gridsolve.columns import Floats, Ints
from gridsolve.numerics import Iterate, Nlp, NlpResult, Pattern
from gridsolve.plugin import Run, Status

_HISTORY = {
    "objective": "obj",
    "infeasibility": "inf_pr",
    "dual_infeasibility": "inf_du",
    "barrier": "mu",
    "primal_step": "alpha_pr",
    "dual_step": "alpha_du",
}


class _Function(casadi.Callback):
    """A Python function of flat arrays, as a function of CasADi's."""

    def __init__(
        self, takes: Sequence[Any], gives: Sequence[Any], work: Callable[..., Sequence[ArrayLike]]
    ) -> None:
        super().__init__()
        self._takes, self._gives, self._work = takes, gives, work
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._takes)

    def get_n_out(self) -> int:
        return len(self._gives)

    def get_sparsity_in(self, position: int) -> Any:
        return self._takes[position]

    def get_sparsity_out(self, position: int) -> Any:
        return self._gives[position]

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[Any], results: Sequence[Any]) -> int:
        given = (np.array(np.frombuffer(buffer or b"")) for buffer in arguments)
        for buffer, values in zip(results, self._work(*given), strict=True):
            if buffer:
                np.frombuffer(buffer)[:] = values
        return 0


def _by_columns(rows: Ints, columns: Ints, shape: tuple[int, int]) -> tuple[Pattern, Any]:
    pattern = Pattern(columns, rows, shape[::-1])
    return pattern, casadi.Sparsity(*shape, pattern.starts.tolist(), pattern.columns.tolist())


def run_ipopt(nlp: Nlp, run: Run, start: Iterate | None, options: Mapping[str, Any]) -> NlpResult:
    """The last row of the history has Ipopt's time, with and without evaluating the NLP."""
    variables, rows = len(nlp.x_start), len(nlp.g_lower)
    dense = casadi.Sparsity.dense
    of_x, of_g, one, none = dense(variables), dense(rows), dense(1), dense(0)
    jacobian, jacobian_shape = _by_columns(*nlp.jacobian_pattern, (rows, variables))
    upper = np.minimum(*nlp.hessian_pattern), np.maximum(*nlp.hessian_pattern)
    hessian, hessian_shape = _by_columns(*upper, (variables, variables))
    reports = 0

    def report(*_: Floats) -> list[float]:
        nonlocal reports
        reports += 1
        return [float(not run.proceed("ipopt", reports - 1, None, "iterations"))]

    objective = _Function([of_x], [one], lambda x: [nlp.objective(x)])
    constraints = _Function([of_x], [of_g], lambda x: [nlp.constraints(x)])
    callbacks = {
        "grad_f": _Function(
            [of_x, none], [one, of_x], lambda x, _: [nlp.objective(x), nlp.gradient(x)]
        ),
        "jac_g": _Function(
            [of_x, none],
            [of_g, jacobian_shape],
            lambda x, _: [nlp.constraints(x), jacobian.sum(nlp.jacobian(x))],
        ),
        "hess_lag": _Function(
            [of_x, none, one, of_g],
            [hessian_shape],
            lambda x, _, weight, y: [hessian.sum(nlp.hessian(x, weight[0], y))],
        ),
        "iteration_callback": _Function([of_x, one, of_g, of_x, of_g, none], [one], report),
    }
    x = casadi.MX.sym("x", variables)
    quiet = {
        "print_time": False,
        "record_time": True,
        "show_eval_warnings": False,
        "no_nlp_grad": True,
        "calc_lam_p": False,
    }
    try:
        solver = casadi.nlpsol(
            "opf",
            "ipopt",
            {"x": x, "f": objective(x), "g": constraints(x)},
            {**callbacks, **quiet, "ipopt": dict(options)},
        )
    except RuntimeError as error:
        raise InputError(f"options of ipopt: {str(error).strip().rpartition(': ')[2]}") from None
    first = {"x0": start.x, "lam_g0": start.y, "lam_x0": start.z} if start else {"x0": nlp.x_start}
    found = solver(lbx=nlp.x_lower, ubx=nlp.x_upper, lbg=nlp.g_lower, ubg=nlp.g_upper, **first)
    stats = solver.stats()
    solved = stats["return_status"] == "Solve_Succeeded"
    cause = run.stop_reason or f"Ipopt ended with {stats['return_status']}"
    return NlpResult(
        status=Status.SOLVED if solved else Status.NOT_CONVERGED,
        iterate=Iterate(*(found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))),
        iterations=stats["iter_count"],
        message="" if solved else cause,
        history=_history(stats),
    )


def _history(stats: Mapping[str, Any]) -> list[dict[str, float]]:
    record = stats.get("iterations", {})
    history = [
        {"iteration": row} | {name: record[key][row] for name, key in _HISTORY.items()}
        for row in range(len(record.get("obj", ())))
    ]
    if history:
        walls = {key: value for key, value in stats.items() if key.startswith("t_wall_")}
        total = walls.pop("t_wall_total")
        history[-1]["solve_seconds"] = total - walls.get("t_wall_callback_fun", 0.0)
        history[-1]["ipopt_seconds"] = total - sum(walls.values())
    return history
