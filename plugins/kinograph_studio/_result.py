"""A document's run: only the nodes that the page shows, and what they published."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from kinograph import InputError, KinographError
from kinograph.graph import Observer, Run, Step
from kinograph.graph.catalog import PipelineFile, Registry, find_pipeline, read_pipeline
from kinograph.model import Audit, Body, Contacts, MeshMotion, Motion, Scene
from kinograph_studio._document import Document

_Message = TypeVar("_Message")


class Outline:
    """A document's pipeline, checked but not run. The settings panel needs no more, so it works when a node fails."""

    def __init__(self, document: Document, cache: Path | None) -> None:
        self.document = document
        self.file: PipelineFile = read_pipeline(find_pipeline(document.pipeline))
        self.registry = Registry(self.file.with_plugins(None))
        words = document.of_one_clip().changed({"pictures": True, "video": False}).words()
        # A sweep would give several results, so each of its settings takes its first value.
        sweep = {name: values.data[0] for name, values in self.file.sweep.items() if name not in document.values}
        self.run = Run(document.pipeline, words + Document("", sweep).words(), cache=cache, only=self._is_shown)
        self.steps = {step.name: step for step in self.run.all_steps}

    def _is_shown(self, step: Step) -> bool:
        """Nodes that only write files or draw pictures wait for an export."""
        kinds = {kind.__name__ for port in self.registry.nodes[step.type].outputs.values() for kind in port.types}
        is_picture = step.type.startswith("render.") and "Scene" not in kinds
        return not (step.gathers or is_picture or kinds <= {"Output", "Panel"})

    def step(self, kind: str) -> Step | None:
        """The first of this node type."""
        return next((step for step in self.run.all_steps if step.type == kind), None)

    def call(self, kind: str, *inputs: object, **settings: object) -> Any:
        """A node by itself, for a preview that cannot wait for a run."""
        spec = self.registry.nodes[kind]
        with self.registry.in_use():
            try:
                checked = {name: spec.settings[name].validate(value) for name, value in settings.items()}
            except ValueError as fault:
                raise InputError(f"{kind}: {fault}.") from None
            return spec.function(*inputs, **checked)


class Result:
    """Raises KinographError with the message of a node that failed."""

    def __init__(self, outline: Outline, observer: Observer) -> None:
        self.outline, ran = outline, outline.run.execute(jobs=0, observer=observer)
        if errors := [part.error or part.filtered for part in ran.parts if part.error or part.filtered]:
            raise KinographError(str(errors[0]))
        self.clip, self._holders, self._loaded = ran.clips[0], [ran.clips[0], *ran.shared], dict[str, Any]()
        self.computed = [run.step for part in ran.parts for run in part.runs if run.status == "computed"]
        self.seconds, self.scene = ran.seconds, self._scene()
        self.notes = [words for part in self._holders for words in part.notes]

    @property
    def title(self) -> str:
        """The clip, or else the pipeline and its character."""
        document = self.outline.document
        if document.clip:
            return self.clip.task.clip.title
        argument = self.outline.file.arguments.get("character")
        character = document.values.get("character") or (argument and argument.default and argument.default.data)
        return f"{Path(str(character)).name} · {document.name}" if character else document.name

    def message(self, topic: str) -> Any:
        if topic not in self._loaded:
            holder = next((part for part in self._holders if topic in part.messages), None)
            self._loaded[topic] = holder[topic] if holder else None
        return self._loaded[topic]

    def inputs(self, step: Step) -> dict[str, Any]:
        """What a step took, by port."""
        return {
            port: self.output(self.outline.steps[source.step], source.port) if source and source.step else None
            for port, source in step.inputs.items()
        }

    def output(self, step: Step, port: str) -> Any:
        return self.message(step.topics[port])

    @cached_property
    def _scene_step(self) -> Step | None:
        """That of the final result, by the built-in pipelines' names, or else the last."""
        steps = self._publishers(Scene)
        named = [step for topic in ("after_scene", "scene") for step, port in steps if step.topics[port] == topic]
        return next(iter(named or [step for step, _ in steps[::-1]]), None)

    @cached_property
    def ghost(self) -> Scene | None:
        """What the result is compared with, if its own scene has no ghost."""
        other = self.message("source_scene") or self.message("guess_scene")
        return other if isinstance(other, Scene) and other.end == self.scene.end else None

    @cached_property
    def contacts(self) -> Contacts | None:
        return self._beside_the_scene(Contacts, lambda contacts: len(contacts.support) == self.scene.end)

    @cached_property
    def audit(self) -> Audit | None:
        return self._beside_the_scene(Audit, lambda audit: all(each.end <= self.scene.end for each in audit.faults))

    def _beside_the_scene(self, kind: type[_Message], fits: Callable[[_Message], bool]) -> _Message | None:
        given = self.inputs(self._scene_step).values() if self._scene_step else [self._last(kind)]
        return next((each for each in given if isinstance(each, kind) and fits(each)), None)

    def _publishers(self, kind: type) -> list[tuple[Step, str]]:
        return [
            (step, name)
            for step in self.outline.run.plan.steps
            for name, port in self.outline.registry.nodes[step.type].outputs.items()
            if kind in port.types and any(step.topics[name] in part.messages for part in self._holders)
        ]

    def _last(self, kind: type[_Message]) -> _Message | None:
        return next((self.output(step, port) for step, port in self._publishers(kind)[::-1]), None)

    def _scene(self) -> Scene:
        if step := self._scene_step:
            ports = [port for other, port in self._publishers(Scene) if other is step]
            return self.output(step, "scene" if "scene" in ports else ports[0])
        if surfaces := self._last(MeshMotion):
            return self.outline.call("render.mesh_scene", surfaces)
        if (motion := self._last(Motion)) is None:
            raise InputError(f'pipeline "{self.outline.document.name}" publishes no scene, motion or mesh to show.')
        body = self._last(Body)
        if body is None or len(body.masses) != motion.skeleton.joint_count:
            body = self.outline.call("rig.body", motion)
        return self.outline.call("render.scene", motion, body)
