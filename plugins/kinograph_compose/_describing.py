"""The node that says what an edit has left."""

from __future__ import annotations

from kinograph import Summary, node
from kinograph.model import Motion


@node
def describe(motion: Motion, source: Motion) -> Summary:
    """Say how long an edited clip is, and what the edits remarked on."""
    note = f"{motion.frame_count} frames at {motion.fps:.5g} fps, from {source.frame_count} at {source.fps:.5g}."
    remarks = motion.origin.remarks[len(source.origin.remarks) :]
    return Summary({"new_frames": motion.frame_count, "new_fps": round(motion.fps, 3)}, (note, *remarks))
