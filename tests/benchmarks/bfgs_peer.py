"""Rose's way of solving a transition: BFGS on B-spline coefficients, with Pinocchio's derivatives."""

import numpy as np
import pinocchio as pin
from scipy.optimize import minimize

from support.differences import assert_derivative
from support.trees import pinocchio_model


class Peer:
    """The same sum of squares as one of our problems. `torques` and `points` are the arguments of those terms."""

    def __init__(self, crossing, group, guide, torques, points):
        self.states, self.group, self.guide = crossing.states.copy(), group, guide
        self.design, self.torques, self.points = group.design(crossing.times), torques, points
        self.model, places = pinocchio_model(crossing.chart.skeleton, crossing.chart.body)
        self.frames = []
        for point in crossing.chart.body.points:
            joint, placement = places[point.joint]
            placement = placement * pin.SE3(np.eye(3), np.array(point.position))
            self.frames.append(self.model.addFrame(pin.Frame(point.name, joint, placement, pin.FrameType.OP_FRAME)))
        self.data = self.model.createData()

    def energy(self, inner):
        """And its gradient."""
        points, dofs = self.group.points.copy(), self.group.dofs
        points[2:-2] = inner.reshape(-1, len(dofs))
        self.states[:, :, dofs] = own = self.design @ points
        misses, accelerations = (own[:, 0] - self.guide.values) / self.guide.reach, own[:, 2] / self.guide.acceleration
        total, slopes = (misses**2).sum() + (accelerations**2).sum(), np.zeros(self.states.shape)
        slopes[:, 0, dofs], slopes[:, 2, dofs] = misses / self.guide.reach, accelerations / self.guide.acceleration
        total += self._torques(slopes) + (self._points(slopes) if self.points else 0)
        return total, 2 * np.einsum("noc,nod->cd", self.design, slopes[:, :, dofs])[2:-2].ravel()

    def _torques(self, slopes):
        (chosen, sizes), weights, total = self.torques, np.zeros(self.model.nv), 0.0
        weights[self.group.dofs[chosen]] = sizes**-2.0
        for state, slope in zip(self.states, slopes, strict=True):
            *jacobians, upper = pin.computeRNEADerivatives(self.model, self.data, *state)
            jacobians.append(np.triu(upper) + np.triu(upper, 1).T)
            pull = weights * self.data.tau
            total += pull @ self.data.tau
            slope += [pull @ jacobian for jacobian in jacobians]
        return total

    def _points(self, slopes):
        (*targets, softness), total = self.points, 0.0
        for state, slope, goals, weights, floors in zip(self.states, slopes, *targets, strict=True):
            pin.framesForwardKinematics(self.model, self.data, state[0])
            positions = np.array([self.data.oMf[frame].translation for frame in self.frames])
            misses, sunk = (positions - goals) * weights[:, None], np.minimum(positions[:, 1] - floors, 0) / softness
            total += (misses**2).sum() + sunk @ sunk
            pulls = misses * weights[:, None] + np.outer(sunk / softness, [0, 1, 0])
            if len(pulled := np.flatnonzero(pulls.any(axis=1))):
                pin.computeJointJacobians(self.model, self.data)
            for k in pulled:
                rates = pin.getFrameJacobian(self.model, self.data, self.frames[k], pin.LOCAL_WORLD_ALIGNED)
                slope[0] += pulls[k] @ rates[:3]
        return total

    def reach(self, start, goal):
        """The energy at which BFGS stops. It is spared the joint limits, which can only lower that."""

        def stop(intermediate_result):
            if intermediate_result.fun <= goal:
                raise StopIteration

        at = start[2:-2].ravel()
        direction = np.random.default_rng(0).normal(size=len(at))
        assert_derivative(lambda x: self.energy(x)[0], at, direction, self.energy(at)[1] @ direction, 1e-3)
        options = {"maxiter": 5000, "gtol": 1e-10}
        return minimize(self.energy, at, jac=True, method="BFGS", callback=stop, options=options).fun
