"""The nodes that make the report. Each takes the audit of a clip, and optionally that of its changed version."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from kinograph import Clip, InputError, Output, Panel, Summary, node
from kinograph.model import Audit, AuditSummary, Body, Composition, Contacts, Measures, Motion, Scene
from kinograph_render._parts import Illustrated, Plots, Stills


def page(name: str, video: Output | None, summaries: Iterable[Summary] = (), **shown: object) -> Output:
    """STEM.html, from the template of that name."""
    from kinograph_render._reports.page import template

    notes = [note for summary in summaries for note in summary.notes]
    mp4 = next((content for file, content in video.files.items() if file.endswith(".mp4")), None) if video else None
    html = template(name).render(notes=notes, mp4=mp4, **shown)
    return Output({"{stem}.html": html.encode(errors="backslashreplace")})  # A file name need not be valid Unicode.


@node
def stills(scene: Scene, after_scene: Scene | None = None) -> Illustrated:
    """Draw the report's pictures, and write the main ones as STEM.png and STEM.filmstrip.png."""
    from kinograph_render._stills.moments import draw_stills

    return draw_stills(scene, after_scene)


@node
def plots(
    motion: Motion,
    measures: Measures,
    audit: Audit,
    after_measures: Measures | None = None,
    after_audit: Audit | None = None,
) -> Plots:
    """Plot height, ground force, angular momentum, balance and skate for the report."""
    from kinograph_render._plots.audit import draw_plots

    states = [(measures, audit), *([(after_measures, after_audit)] if after_measures and after_audit else [])]
    return Plots(draw_plots(states, motion.lead_in))


@node
def timeline(composition: Composition) -> Output:
    """Draw what an expression's result is made of, limb by limb, as STEM.timeline.png."""
    from kinograph_render._plots.lanes import draw_lanes

    return Output({"{stem}.timeline.png": draw_lanes(composition)})


@node
def report(
    clip: Clip,
    motion: Motion,
    body: Body,
    contacts: Contacts,
    audit: Audit,
    after_contacts: Contacts | None = None,
    after_audit: Audit | None = None,
    path_notes: Summary | None = None,
    spin_notes: Summary | None = None,
    stills: Stills | None = None,
    plots: Plots | None = None,
    video: Output | None = None,
    composition: Composition | None = None,
    timeline: Output | None = None,
) -> Output:
    """Write STEM.html, a page that needs no other file, with whichever pictures, plots and video were made."""
    from kinograph_render._reports.page import State, describe_audit

    states = [State(contacts, audit)]
    if after_contacts and after_audit:
        states.append(State(after_contacts, after_audit))
    elif after_contacts or after_audit:
        raise InputError("a report of a change needs both after_contacts and after_audit")
    notes = [note for summary in (path_notes, spin_notes) if summary for note in summary.notes]
    shown = describe_audit(motion, body, states, notes)
    lanes = b"".join(timeline.files.values()) if timeline else None
    return page("report.html", video, clip=clip, stills=stills, plots=plots, recipe=composition, lanes=lanes, **shown)


@node
def overview(audit_summary: Mapping[str, AuditSummary]) -> Panel:
    """Chart a library on its index: scores, how consistent gravity is, and Shapiro and Lee's Figures 6 and 7."""
    from kinograph_render._reports.overview import write_overview

    return Panel(write_overview(audit_summary))
