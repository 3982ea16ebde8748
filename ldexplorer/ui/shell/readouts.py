"""The words around the plot: the count with its chips, the busy sign, the view bar and notes."""

from collections.abc import Callable

import param
from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.scene import Scene
from ldexplorer.engine.internal import facts_of
from ldexplorer.tables import Features
from ldexplorer.ui._shims import Component
from ldexplorer.ui.shell.chips import Chip, chips_of
from ldexplorer.ui.shell.view_bar import ViewBar
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.choices import choice_menu
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.markup import Form, Text, action, element, group, paragraphs
from ldexplorer.ui.widgets.terms import MEANINGS, term
from ldexplorer.ui.widgets.view import View

_BUSY = Markup('<div class="busy" role="status">{}<button data-value="">Cancel</button></div>')


class Footnotes(Component):
    notes = param.List([], doc="A sentence and its style for each, the most pressing first.")
    is_on_every_page = True
    script = "notes.js"


class Readouts(View):
    def __init__(self, session: Session, turn_to: Callable[[str], None] | None = None) -> None:
        """``turn_to`` shows a page of the open tool."""
        super().__init__(session)
        self._turn_to = turn_to
        self._open_chip, self._verdict = "", ""
        self._frame = -1  # counts the scenes: a new number tells the sliders to send again
        self._judged: Features | None = None  # what the verdict is about
        self._judging = session.job(None, self._take_verdict)
        actions = {"chip": self._toggle, "tool": self._open_tool}
        self._heading = Form(actions, "bars.css", "terms.css")
        self._busy = Text(
            on_click=lambda _: session.cancel(),
            name="busy",
            css=["bars.css"],
            sizing_mode=None,
            # It floats, so that the plot stays put, in a corner that has no controls.
            styles={"position": "absolute", "right": "0", "bottom": "100%", "z-index": "9"},
        )
        self.status = column(self._heading, ViewBar(session).pane, styles={})
        self.notes = Footnotes(css=["form.css", "bars.css"])
        self.footer = column(self.notes, self._busy, styles={})
        self.follow(session, ["scene", "blank"], self._show_status)
        self.follow(self.settings, ["tool"], self._show_verdict)
        self.follow(session, ["error"], self._show_heading)  # a refused choice springs back
        self.follow(session, ["busy"], self._show_busy)
        self.follow(session, ["glyphs", "error", "notices", "blank"], self._show_notes)

    def _show_status(self) -> None:
        if self.session.scene is not None and not self.session.blank:
            self._frame += 1
        self._show_verdict()

    def _show_verdict(self) -> None:
        if (scene := self.session.scene) is not None and not self.session.blank:
            self._judge(scene)
        self._show_heading()

    def _judge(self, scene: Scene) -> None:
        """The last verdict stays until the next is in. Drawn and preset examples get none."""
        example = scene.data.example
        is_judged = self.settings.tool != "draw" and (example is None or example.automatic)
        is_other_kind = (self._verdict == "none") != (scene.result.n_clusters == 1)
        if not is_judged or is_other_kind or scene.data.features is not self._judged:
            self._verdict, self._judged = "", scene.data.features
            self._judging.cancel()
        if is_judged and not scene.request.draft and not facts_of(scene.result).provisional:
            self._judging.submit(lambda: scene.found.verdict)

    def _take_verdict(self, verdict: str) -> None:
        if verdict != self._verdict:
            self._verdict = verdict
            self._show_heading()

    def _show_heading(self) -> None:
        scene, blank = self.session.scene, self.session.blank
        chips: list[Chip] = []
        status = group("status", element("strong", "No clusters yet") if blank else "")
        if scene is not None and not blank:
            chips, status = chips_of(scene), _status(scene, self._frame, self._verdict)
        details = [self._details(chip) for chip in chips if chip.key == self._open_chip]
        self._open_chip = self._open_chip if details else ""
        parts = (status, group("line chips", *map(self._button, chips)), *details)
        # It does not shrink while one table is on show, so the plot stays put after a first look.
        steady = hash(scene and scene.data.key)
        self._heading.show(group("line heading terms", *parts, data_steady=steady))

    def _button(self, chip: Chip) -> Markup:
        style, help = "warning" if chip.warns else None, next(iter(chip.sentences), None)
        is_open = chip.key == self._open_chip
        return action("chip", chip.text, chip.key, class_=style, aria_expanded=is_open, title=help)

    def _details(self, chip: Chip) -> Markup:
        controls = [choice_menu(self._heading, self.session, name) for name in chip.choices]
        controls += [action("tool", chip.tool[1], chip.tool[0])] if chip.tool else []
        line = group("line", *controls) if self.settings.controls else ""
        about = {"role": "dialog", "aria_label": chip.text, "data_dismiss": "chip"}
        return group("details", paragraphs(chip.sentences, ""), line, **about)

    def _toggle(self, key: str) -> None:
        self._open_chip = "" if key == self._open_chip else key
        with self.session.updating():
            self._show_heading()

    def _open_tool(self, address: str) -> None:
        self._toggle("")
        self.settings.tool, _, page = address.partition("/")
        if page and self._turn_to:
            self._turn_to(page)

    def _show_busy(self) -> None:
        self._busy.show(self.session.busy and _BUSY.format(self.session.busy))

    def _show_notes(self) -> None:
        """Each sentence is given once, and not at all if a chip has it."""
        session, scene = self.session, self.session.scene
        notes, in_chips = [(note, "") for note in session.notices], set()
        if scene is not None and not session.blank:
            data = scene.data
            warnings = [(note, "warning") for note in scene.result.notes]
            if data.is_first_look:  # the notices are still those of the data before it
                notes = [(f"A first look at {data.title}. {MEANINGS['first look']}", "warning")]
            notes = [(scene.caption, ""), *warnings, *notes]
            notes += [(note, "") for note in session.glyphs.notes]
            notes += [] if data.example is None else [(f"Data: {data.example.credit}.", "")]
            in_chips = {sentence for chip in chips_of(scene) for sentence in chip.sentences}
        styles = {session.error: "warning ldx-error"}  # Panel styles a class "error" as a box
        for note, style in notes:
            if note not in in_chips:
                styles.setdefault(note, style)
        self.notes.notes = [[note, style] for note, style in styles.items() if note]


def _status(scene: Scene, frame: int, verdict: str) -> Markup:
    result = scene.result
    details = [f"n = {len(scene.data.features.rows):,}", term("τ") + f" = {result.tau:.3g}"]
    if scene.data.is_first_look:
        details.insert(0, element("b", term("first look"), class_="warning"))
    elif verdict:
        details.insert(0, term("no groups" if verdict == "none" else verdict))
    if not result.exact:
        details.append("approximate")
    if merged := scene.merged_summits:
        details.append(term("merged summit", f"{counted(merged, 'summit')} merged"))
    count = element("strong", counted(result.n_clusters, "cluster"))
    words = (count, " ", element("span", Markup(" · ").join(details)))
    marks = {"data_frame": frame, "data_q": result.q, "data_s": result.s}
    return group("status", *words, role="status", **marks, data_draft=bool(scene.request.draft))
