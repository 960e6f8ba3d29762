"""A checked pipeline as plain data. Running one from the cache needs no plugin, and no pipeline file."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from kinograph._released.names import todays_node
from kinograph.cache._keys.code import CodeKey
from kinograph.errors import PipelineError, suggest
from kinograph.graph._pipeline.values import FileSet, Place


class Source(NamedTuple):
    """An output port of a step."""

    step: str
    port: str


CLIP_SOURCE = Source("", "clip")


def slot(port: str, index: int) -> str:
    """The name of one of a variadic port's inputs. It goes into keys, so it holds no publisher's name."""
    return f"{port}[{index}]"


def variadic_port(name: str) -> str | None:
    """The port that an input is a `slot` of, if it is one."""
    return name.partition("[")[0] if "[" in name else None


class FileSetting(NamedTuple):
    path: str | None
    """None stands for the file of the clip that is being run."""
    place: Place
    part: str | None = None
    """The clip that the path names after a ``#``. Only the disk can tell, so a remembered plan has none."""


class Step(NamedTuple):
    """A node in a pipeline."""

    name: str
    type: str
    code: CodeKey
    settings: dict[str, Any]
    """Those that the pipeline gives, as JSON values."""
    keyed_settings: dict[str, str]
    files: dict[str, FileSetting]
    inputs: dict[str, Source | None]
    """In the order of the function's arguments. A variadic port has a `slot` for each publisher."""
    optional: list[str]
    collected: dict[str, str]
    """The ports that the runner itself takes, each with its type's name."""
    per_clip: bool
    """Whether it depends on the clip. If not, it runs once for all."""
    topics: dict[str, str]
    """What each output port publishes."""
    gathers: dict[str, str]
    """The inputs that take a message from every clip, each with the kind of container that it wants."""
    singles: dict[str, str]
    """Likewise, those that would gather but are fed only once."""
    phase: int
    """How many times every clip must have been through before it can run."""
    ancestors: Sequence[str] = ()
    """All the steps that it depends on. A cached run has no graph to ask."""
    needs: Sequence[str] = ()
    """Those of them that it reaches without gathering."""

    @property
    def fan_in(self) -> list[Source]:
        """What feeds its variadic port."""
        return [source for name, source in self.inputs.items() if source and variadic_port(name)]


class Plan(NamedTuple):
    name: str
    description: str
    pipeline_files: dict[str, str]
    """The digest of each file's text, by path, the main file first."""
    plugins: dict[str, str]
    clips: FileSet | None
    steps: list[Step]
    """Each comes after those that it depends on."""
    listeners: list[str]
    """The plugins that have an executor, or want events."""
    sweep: dict[str, list[str]]
    """The pipeline file's own sweep, over what the command line leaves open."""
    listers: dict[str, str]
    """For each suffix whose format lists the clips in a file, the digest of the formats' code and libraries."""

    def ancestry(self, names: Iterable[str]) -> set[str]:
        """These steps and all that they need, short of what they gather."""
        wanted = set(names)
        return wanted.union(*(step.needs for step in self.steps if step.name in wanted))

    def select(self, name: str) -> set[str]:
        """The steps that a user means by ``name``: a full name, its last part, or a node type."""
        for meant in name, todays_node(name):
            if found := {s.name for s in self.steps if meant in (s.name, s.name.rpartition("/")[2], s.type)}:
                return found
        hint = suggest(name, (step.name for step in self.steps))
        raise PipelineError(f'pipeline "{self.name}" runs no node "{name}".\n{hint}')


def plan_from_json(data: list[Any]) -> Plan:
    """Undo what JSON does to a plan: it writes every named tuple as a list."""
    plan = Plan(*data)
    clips = plan.clips and FileSet(tuple(plan.clips[0]), tuple(plan.clips[1]), plan.clips[2], Place(*plan.clips[3]))
    return plan._replace(clips=clips, steps=[_step_from_json(Step(*step)) for step in plan.steps])


def _step_from_json(step: Step) -> Step:
    return step._replace(
        code=CodeKey(*step.code),
        files={name: FileSetting(path, Place(*place)) for name, (path, place, _) in step.files.items()},
        inputs={port: source and Source(*source) for port, source in step.inputs.items()},
    )
