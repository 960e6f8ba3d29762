"""Converts every animated file of the test data, and has other programs read the results. Fails if one disagrees.

Run by `make interop`.
"""

import argparse
import shutil
import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import kinograph
from interop.outside import blender_errors, validator_errors
from support.data import FOLDER
from support.fbx_reference import fbx_joint_errors
from support.mujoco_reference import mjcf_joint_error
from support.usd_reference import usd_joint_error

TOLERANCE = 1e-4
DISTANCES = ["BVH Blender", "GLB Blender", "FBX ufbx", "USD usd-core", "MJCF MuJoCo"]
COLUMNS = ["GLB errors", *DISTANCES]


class Checks:
    """`table` has, by row and column, a count of errors, a distance in metres, or what went wrong."""

    def __init__(self, options):
        self.options, self.out = options, options.build / "files"
        self.table, self.glbs, self.for_blender, self.notes = defaultdict(dict), [], [], []

    def run(self, pipeline, folder, topic, **arguments):
        print(f"Running {pipeline} {arguments.get('to', '')}", file=sys.stderr)
        out, cache = self.out / folder, self.options.build / "cache"
        result = kinograph.run(pipeline, out=out, cache=cache, jobs=self.options.jobs, pictures=False, **arguments)
        own = set()
        for clip in result.clips:
            row, paths = f"{pipeline} {clip.name}", [out / name for name in clip.files]
            own.update(paths)
            if clip.error or (pipeline == "convert" and not paths and not clip.filtered):
                self.table[row][folder] = clip.error or "nothing was written"
            for path in paths:
                if path.suffix in (".bvh", ".glb", ".usd", ".xml"):
                    self.check(row, path, clip[topic])
        self.glbs += [(f"{pipeline} {path.stem}, all clips", path) for path in sorted(set(out.rglob("*.glb")) - own)]
        if not result.ok and not any(clip.error for clip in result.clips):
            self.table[pipeline][folder] = "a node failed: see run.json"

    def check(self, row, path, motion):
        if path.suffix == ".usd":
            self.table[row]["USD usd-core"] = usd_joint_error(path, motion)
        elif path.suffix == ".xml":
            self.table[row]["MJCF MuJoCo"] = mjcf_joint_error(path, motion)
        else:
            if path.suffix == ".bvh" and motion.origin.details.get("adding_joints"):
                self.notes.append(f"{row}: its channels add to OFFSET. Blender leaves that out, so the check does too.")
            self.for_blender.append((row, path, motion))
            self.glbs += [(row, path)] * (path.suffix == ".glb")

    def check_fbx(self, path):
        for clip in kinograph.run("load", clips=path, cache=self.options.build / "cache", jobs=1).clips:
            self.table[f"read {clip.name}"]["FBX ufbx"] = clip.error or fbx_joint_errors(path, clip["motion"])[0]

    def ask_outside(self):
        print("Running the validator and Blender", file=sys.stderr)
        found = validator_errors([path for _, path in self.glbs], self.options.node_modules)
        for (row, _), errors in zip(self.glbs, found, strict=True):
            self.table[row]["GLB errors"] = f"{len(errors)}, the first {errors[0]}" if errors else 0
        found = blender_errors([entry[1:] for entry in self.for_blender], self.options.build)
        for (row, path, _), distance in zip(self.for_blender, found, strict=True):
            self.table[row][f"{path.suffix[1:].upper()} Blender"] = distance


def shown(value):
    if isinstance(value, str):
        return "FAILED"
    return "" if value is None else f"{value * 1000:.4f}" if isinstance(value, float) else str(value)


def report(table, notes):
    """Prints the table, and returns whether all is well."""
    cells = [(row, column, value) for row, values in table.items() for column, value in values.items()]
    numbers = {name: [v for _, column, v in cells if column == name and not isinstance(v, str)] for name in COLUMNS}
    totals = {"Worst": {name: max(found, default=None) for name, found in numbers.items()}}
    totals["Files"] = {name: len(found) for name, found in numbers.items()}
    width = max(map(len, [*table, "Distances in mm"]))
    print("Distances in mm".ljust(width), *(name.rjust(13) for name in COLUMNS))
    for row, values in (table | totals).items():
        print(row.ljust(width), *(shown(values.get(name)).rjust(13) for name in COLUMNS))
    print(*notes, sep="\n")
    faults = [cell for cell in cells if isinstance(cell[2], str) or not cell[2] <= TOLERANCE]
    for row, column, value in faults:
        print(f"FAILED {row}, {column}: {value if isinstance(value, str) else shown(value) + ' mm'}")
    print(f"{len(cells) - len(faults)} of {len(cells)} checks pass, at a tolerance of {TOLERANCE * 1000:g} mm.")
    return not faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path, default=[FOLDER], help="files or folders")
    parser.add_argument("--build", type=Path, default=Path("build/interop"))
    parser.add_argument("--node-modules", type=Path, default=Path("build/interop/node_modules"))
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    if missing := [path for path in options.clips if not path.exists()]:
        sys.exit(f"{missing[0]} is absent. Name some clips, or set KINOGRAPH_TEST_DATA to their folder.")
    checks = Checks(options)
    shutil.rmtree(checks.out, ignore_errors=True)
    files = [file for path in options.clips for file in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    for to in "bvh", "glb", "usd", "mjcf":
        checks.run("convert", to, "motion", clips=options.clips, to=to)
    if rigged := [file for file in files if file.suffix.lower() in (".glb", ".fbx")]:
        checks.run("repair", "repaired", "after_motion", clips=rigged, always=True)
    checks.run("luxo", "synthesised", "motion")
    for file in files:
        if file.suffix.lower() == ".fbx":
            checks.check_fbx(file)
    checks.ask_outside()
    sys.exit(not report(checks.table, checks.notes))


if __name__ == "__main__":
    main()
