"""The aggregate force with its three Jacobians: against Pinocchio, and against the number of links."""

from dataclasses import replace
from functools import partial

import numpy as np
import pinocchio as pin

from benchmarks.timing import at_least, at_most, detail, side_by_side
from kinograph.mechanics import Dynamics
from support.trees import pinocchio_model, random_tree

SAMPLES = 500  # As in Fang and Pollard's Figure 5.


def workload(links, chain):
    """Hinges about x, y and z, which are Pinocchio's fastest joints, each with a link of its own."""
    rng = np.random.default_rng(links)
    skeleton, body = random_tree(rng, links, chain=chain, hinges_only=True)
    skeleton = replace(skeleton, dof_axes=np.eye(3)[np.arange(links) % 3])
    return skeleton, body, rng.normal(size=(3, SAMPLES, links))


def figures():
    skeleton, body, state = workload(44, chain=False)
    model, _ = pinocchio_model(skeleton, body)
    data, rows = model.createData(), list(zip(*state, strict=True))

    def peer():
        for q, qd, qdd in rows:
            pin.computeCentroidalDynamicsDerivatives(model, data, q, qd, qdd)

    theirs, ours = side_by_side(peer, partial(Dynamics(skeleton, body).force_jacobians, *state), rounds=40)
    yield at_least("Force with Jacobians, 44 DOF: times as fast as Pinocchio", theirs / ours, 8)
    yield detail("  ours, microseconds a sample", ours / SAMPLES * 1e6)
    yield detail("  Pinocchio", theirs / SAMPLES * 1e6)

    sizes = [3, 5, 10, 20, 50, 100, 200, 500]
    chains = [workload(links, chain=True) for links in sizes]
    seconds = [side_by_side(partial(Dynamics(s, b).force_jacobians, *state))[0] for s, b, state in chains]
    exponent = np.polyfit(np.log(sizes), np.log(seconds), 1)[0]
    yield at_most("Force with Jacobians, 3 to 500 links: exponent of time (1 is linear)", exponent, 1.15)
    for links, time in zip(sizes, seconds, strict=True):
        yield detail(f"  {links} links, nanoseconds a link a sample", time / SAMPLES / links * 1e9)
