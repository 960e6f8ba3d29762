"""A control for each setting of any node, and for each argument of the pipeline, from their declarations alone."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from kinograph.graph.catalog import as_word, from_word
from kinograph_studio._opening import typed
from kinograph_studio._page import Page, Section, note
from kinograph_studio._result import Outline

_ARGUMENTS, _UNSET = "(arguments)", "(default)"
_SCHEMAS = {"bool": "boolean", "int": "integer", "float": "number"}
_SLIDER_SPAN = 20  # A wider range is a limit against nonsense, and no use as a scale.
_TYPING = 0.6  # Seconds to wait for another keystroke.
_SLIDING = 0.15


class _Field(NamedTuple):
    key: str
    value: Any
    schema: dict[str, Any]
    hint: str


def _limit(schema: dict[str, Any], end: str, otherwise: float) -> float:
    return float(schema.get(end, schema.get(f"exclusive{end.title()}", otherwise)))


class SettingsPanel:
    """`edit` takes the changed values, and the seconds to wait before a run."""

    def __init__(self, page: Page, tab: Any, edit: Callable[[dict[str, Any], float], None]) -> None:
        self._page, self._edit, self._section = page, edit, Section(page, tab, order=2)
        self._outline: Outline | None = None
        self._shown: dict[str, Any] = {}
        with tab:
            self._node = page.on_change(page.gui.add_dropdown("Node", [_ARGUMENTS], order=1), lambda _: self._rebuild())
            self._hidden = page.gui.add_html("", order=3)

    def show(self, outline: Outline) -> None:
        """Controls are made again only if they are out of date, so that none vanishes while it is in use."""
        before, self._outline = self._outline, outline
        names = (
            _ARGUMENTS,
            *(step.name for step in outline.run.all_steps if outline.registry.nodes[step.type].settings),
        )
        if names != self._node.options:
            self._node.options = names
        if before is None or self._shown != {field.key: field.value for field in self._fields()}:
            self._build()
        hidden = [f"{key} hides {name}" for name in self._shown for key in outline.document.overrides(name)]
        self._hidden.content = note("".join(f"{each}, until you change that here.\n" for each in hidden).strip())

    def clear(self) -> None:
        """Until the next `show`, since another pipeline's controls would set what this one lacks."""
        self._outline = None
        self._section.clear()

    def _fields(self) -> list[_Field]:
        assert self._outline is not None
        outline, values = self._outline, self._outline.document.values
        if self._node.value == _ARGUMENTS:
            return [
                _Field(
                    name,
                    values.get(name, each.default.data if each.default else None),
                    {"enum": list(each.choices)} if each.choices else {"type": _SCHEMAS.get(each.type)},
                    each.help,
                )
                for name, each in outline.file.arguments.items()
                if each.type != "files"
            ]
        step = outline.steps[self._node.value]
        fields = []
        for name, setting in outline.registry.nodes[step.type].settings.items():
            key, file = f"{step.name}.{name}", step.files.get(name)
            own = Path(file.path) if file and file.path else None if setting.required else setting.default
            if file is None or file.path:  # Else it is the clip, which is chosen elsewhere.
                hint = f"{setting.help} ({setting.expected})".strip()
                fields.append(_Field(key, values.get(key, step.settings.get(name, own)), setting.json_schema(), hint))
        return fields

    def _rebuild(self) -> None:
        if outline := self._outline:
            self.clear()
            self.show(outline)

    def _build(self) -> None:
        assert self._outline is not None
        outline, fields = self._outline, self._fields()
        step = outline.steps.get(self._node.value)
        about = f"{step.type}: {outline.registry.nodes[step.type].summary}" if step else outline.file.description
        self._shown = {field.key: field.value for field in fields}
        with self._section.anew():
            self._page.gui.add_html(note(about))
            for field in fields:
                self._add(field)
            self._page.button("Reset these", lambda: self._edit(dict.fromkeys(self._shown), 0.0), color="gray")

    def _add(self, field: _Field) -> None:
        gui, label, value, hint = self._page.gui, field.key.rpartition(".")[2], field.value, field.hint or None
        options = [each for each in field.schema.get("anyOf", [field.schema]) if each.get("type") != "null"]
        schema = options[0] if len(options) == 1 else {}
        low, high = _limit(schema, "minimum", -math.inf), _limit(schema, "maximum", math.inf)
        kind, is_number = schema.get("type"), type(value) in (int, float)
        if kind == "boolean" and isinstance(value, bool):
            self._bind(gui.add_checkbox(label, value, hint=hint), field, lambda checked: checked, 0.0)
        elif choices := schema.get("enum", [True, False] * (kind == "boolean")):
            named = {_UNSET: None} | {as_word(choice): choice for choice in choices}
            start = as_word(value) if value in choices else _UNSET
            self._bind(gui.add_dropdown(label, list(named), initial_value=start, hint=hint), field, named.get, 0.0)
        elif is_number and low <= value <= high and 0 < high - low <= _SLIDER_SPAN:
            cast = int if kind == "integer" else float
            step = 1 if kind == "integer" else 10.0 ** math.floor(math.log10((high - low) / 100))
            slider = gui.add_slider(label, cast(low), cast(high), step, cast(value), hint=hint)
            self._bind(slider, field, cast, _SLIDING)
        else:
            box = gui.add_text(label, "" if value is None else as_word(value), hint=hint)
            self._bind(box, field, partial(self._parsed, field.key, kind), _TYPING)

    def _bind(self, handle: Any, field: _Field, parse: Callable[[Any], Any], delay: float) -> None:
        def changed(raw: Any) -> None:
            if self._outline:
                value = self._shown[field.key] = parse(raw)
                self._edit({field.key: value}, delay)

        self._page.on_change(handle, changed)

    def _parsed(self, key: str, kind: str | None, text: str) -> Any:
        """Text as after ``name=`` on the command line. None, for no text, gives the pipeline's own value back."""
        assert self._outline is not None
        if not text.strip():
            return None
        literal, _, listed, _ = from_word(text := text.strip())
        value = text if kind == "string" else listed if kind == "array" and not isinstance(literal, list) else literal
        return typed(self._outline.file, key, value, text)
