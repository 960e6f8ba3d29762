"""TargetResults as JSON and in words."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from kinograph import Summary
from kinograph.model import Landing, TargetResults


def landings_record(target_results: TargetResults) -> dict[str, Any]:
    return {
        "fps": target_results.fps,
        "window": target_results.window,
        "met": all(item.met for item in target_results.items),
        "tolerance": asdict(target_results.tolerance),
        "simulations": target_results.simulations,
        "targets": [_target_record(item, target_results.fps) for item in target_results.items],
    }


def _target_record(item: Landing, fps: float) -> dict[str, Any]:
    is_placed = bool(item.point) and item.after.distance is not None
    return {
        "point": item.point or None,
        "frame": item.frame,
        "time": item.frame / fps,
        "position": item.wanted[0].tolist() if is_placed else None,
        "velocity": item.velocity,
        "met": item.met,
        **asdict(item.after),
        "before": asdict(item.before),
        "bell": item.bell,
        "width": item.width,
        "start": item.frames[0],
        "end": item.frames[1],
        "iterations": len(item.history) - 1,
    }


def landings_summary(target_results: TargetResults) -> Summary:
    items = target_results.items
    distances = [item.after.distance for item in items if item.after.distance is not None]
    columns: dict[str, str | int | float | bool | None] = {
        "targets": len(items),
        "targets_missed": sum(not item.met for item in items),
        "distance_left": round(max(distances), 6) if distances else None,
    }
    missed = [f"Not met: {item.title}, with {item.after} left." for item in items if not item.met]
    return Summary(columns, (target_results.verdict,) if items else (), unmet=" ".join(missed))
