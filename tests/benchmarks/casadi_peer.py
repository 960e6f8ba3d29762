"""IPOPT on CasADi's automatic derivatives, with the elastic stages without which it does not converge."""

import shutil
import time

import casadi as ca

from benchmarks.casadi_program import elastic_functions
from kinograph_spacetime._solvers.ipopt import solve_in_stages

OPTIONS = {"min_refinement_steps": 0, "fast_step_computation": "yes"}
"""On top of the plugin's. They spare some linear algebra, and leave the steps as they are."""


class Peer:
    """One solve, which keeps count of the processor time that goes on building functions and on evaluating them."""

    def __init__(self, functions, options=OPTIONS):
        self._functions, self._options, self._solvers = functions, options, []
        self.building = self.waiting = 0.0

    def solve(self, program, start):
        def build(rows, options):
            started, on_the_clock = time.process_time(), time.perf_counter()
            nlp, derivatives = elastic_functions(program, self._functions, rows)
            options |= {"ipopt": options["ipopt"] | self._options, "calc_lam_p": False, "no_nlp_grad": True}
            self._solvers.append(ca.nlpsol("peer", "ipopt", nlp, options | derivatives | {"record_time": True}))
            self.building += time.process_time() - started
            self.waiting += time.perf_counter() - on_the_clock  # With the compiler, which is another process.
            return self._solvers[-1]

        return solve_in_stages(program, start, build)

    @property
    def evaluating(self):
        stats = [solver.stats() for solver in self._solvers]
        return sum(value for each in stats for key, value in each.items() if key.startswith("t_proc_nlp_"))


def compiled_in(folder):
    """Options that compile a function to machine code, which runs ten times as fast. None if there is no compiler."""
    if not shutil.which("gcc"):
        return None
    shell = {"flags": ["-O1", "-march=native"], "directory": f"{folder}/", "cleanup": False}
    return {"jit": True, "compiler": "shell", "jit_cleanup": False, "jit_options": shell}
