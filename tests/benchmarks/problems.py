"""The problem that a synthesis pipeline assembles, without its solve."""

import tempfile
from pathlib import Path

import kinograph
from kinograph.graph import Run
from kinograph.optimize import Attempt, Program


def pipeline_problem(name, **arguments):
    with tempfile.TemporaryDirectory() as cache:
        plan = Run(name, [f"{key}={value}" for key, value in arguments.items()], cache=Path(cache)).plan
    (last,) = plan.select("spacetime.assemble")
    needed, messages = plan.ancestry([last]), {}
    for step in (step for step in plan.steps if step.name in needed):
        inputs = [source and messages[source] for source in step.inputs.values()]
        files = {setting: file.path for setting, file in step.files.items()}
        result = kinograph.call(step.type, *inputs, **step.settings | files)
        for port in step.topics:
            messages[step.name, port] = getattr(result, port) if len(step.topics) > 1 else result
    return result


def first_program(problem):
    """The program on the guess's own knots, and the guess."""
    return Program(problem, problem.guess.knots), Attempt(problem.guess.points.ravel())
