"""Seeded variations of the synthesis pipelines, and MuJoCo's verdict on the files that a run writes."""

import json
import tomllib
from pathlib import Path

import numpy as np

PIPELINES = ("dismount", "monkey-bars", "leap", "pegs", "luxo")
LIMITS = {
    "force": 0.01,
    "torque": 0.01,
    "slip": 0.002,
    "friction": 1.02,
    "pressure": 1.02,
    "bar": 1.02,
    "overlap": 0.005,
}
_VARIED = ("swing", "flight", "landing", "support", "change", "stride")
_LOADED = 0.05
"""Body weights. Ratios to the normal force are taken above this."""


def variation(name, seed):
    """Arguments that change each of the pipeline's times and distances by up to 20%."""
    text = (Path(__file__).parents[2] / "pipelines" / f"{name}.toml").read_text(encoding="utf-8")
    rng, arguments = np.random.default_rng(seed), tomllib.loads(text)["args"]
    return {key: round(arguments[key]["default"] * rng.uniform(0.8, 1.2), 3) for key in _VARIED if key in arguments}


def shortfalls(verdict):
    return {key: verdict[key] for key, limit in LIMITS.items() if not verdict[key] <= limit}


class Replay:
    """The exported model, put through the exported `qpos`. Forces are differences of its momentum. Z is up."""

    def __init__(self, folder, name):
        import mujoco

        self.record = json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))
        self.model = model = mujoco.MjModel.from_xml_path(str(folder / f"{name}.xml"))
        with np.load(folder / f"{name}.npz") as arrays:
            self.qpos, fps = arrays["qpos"], float(arrays["fps"])
        data, velocity, mass = mujoco.MjData(model), np.zeros(model.nv), model.body_mass.sum()
        frames, spins = [], []
        for pose, following in zip(self.qpos, [*self.qpos[1:], self.qpos[-1]], strict=True):
            data.qpos[:] = pose
            mujoco.mj_fwdPosition(model, data)
            arms = data.xipos - data.subtree_com[1]
            spread = np.sqrt(model.body_mass @ (arms**2).sum(axis=1) / mass)
            depth = max([0.0, *(-data.contact.dist)])
            poses = data.site_xpos.copy(), data.site_xmat.reshape(-1, 3, 3).copy(), data.xmat[1].reshape(3, 3).copy()
            frames.append((data.subtree_com[1].copy(), spread, depth, *poses))
            mujoco.mj_differentiatePos(model, velocity, 1 / fps, pose, following)
            mujoco.mj_integratePos(model, data.qpos, velocity, 0.5 / fps)
            data.qvel[:] = velocity
            mujoco.mj_fwdPosition(model, data)
            mujoco.mj_fwdVelocity(model, data)
            mujoco.mj_subtreeVel(model, data)
            spins.append(data.subtree_angmom[1].copy())
        self.com, self.spread, self.depth, self.sites, self.site_axes, self.trunk = map(
            np.array, zip(*frames, strict=True)
        )
        self.weight = mass * 9.81
        self.force, self.torque = np.full((2, len(self.qpos), 3), np.nan)
        self.force[1:-1] = np.diff(self.com, 2, axis=0) * fps**2 / 9.81 + [0, 0, 1]
        self.torque[1:-1] = np.diff(spins[:-1], axis=0) * fps / self.weight

    def verdict(self, friction=1.0, bar_torque=20.0):
        """The worst of each measure. Friction, pressure and bar are shares of their limits."""
        found = {key: [0.0] for key in LIMITS} | {"overlap": self.depth}
        for flight in self.record["flights"]:
            for key, series in (("force", self.force), ("torque", self.torque)):
                found[key] += list(np.linalg.norm(series[flight["start"] : flight["end"]], axis=1))
        for phase in self.record["phases"]:
            frames = np.arange(phase["start"], phase["end"])
            for hold in phase["holds"]:
                corners = self._corners(hold["patch"])[frames]
                found["slip"].append(np.linalg.norm(corners[:, None] - corners, axis=-1).max())
            if len(phase["holds"]) != 1:
                continue
            (hold,), frames = phase["holds"], frames[1:-1]
            site = self.model.site(hold["patch"])
            place, force = self.sites[frames, site.id].mean(axis=0), self.force[frames]
            torque = self.torque[frames] + np.cross(self.com[frames] - place, force)
            if hold["kind"] == "bar":
                found["bar"] += list(np.abs(torque[:, 0]) * self.weight / bar_torque)
                continue
            force, torque = force[force[:, 2] > _LOADED], torque[force[:, 2] > _LOADED]
            pressure = torque[:, [1, 0]] / force[:, 2:]
            found["friction"] += list(np.hypot(force[:, 0], force[:, 1]) / force[:, 2] / friction)
            found["pressure"] += list((np.abs(pressure) / site.size[:2]).ravel())
            found["pressure"] += list(np.hypot(*pressure.T) / (hold["radius"] or np.inf))
        return {key: float(np.max(values)) for key, values in found.items()}

    def _corners(self, patch):
        """(frames, 4, 3). A site is 2 mm thick where its patch has no extent."""
        site = self.model.site(patch)
        half = np.where(site.size > 0.005, site.size, 0.0)
        local = np.array([(x, y, 0) for x in (-1, 1) for y in (-1, 1)]) * half
        return self.sites[:, site.id, None] + local @ self.site_axes[:, site.id].swapaxes(1, 2)
