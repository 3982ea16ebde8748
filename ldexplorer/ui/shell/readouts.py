"""The words around the plot: the count with its chips, the busy sign, the view bar and notes."""

from collections.abc import Callable
from itertools import count

import panel as pn
import param
from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.scene import Scene
from ldexplorer.engine.internal import Workings
from ldexplorer.tables import Features
from ldexplorer.ui._shims import Component
from ldexplorer.ui.shell.chips import Chip, chips_of
from ldexplorer.ui.shell.view_bar import ViewBar
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.choices import choice_actions, choice_menu
from ldexplorer.ui.widgets.controls import Text, column, paragraphs
from ldexplorer.ui.widgets.form import Form, action, group
from ldexplorer.ui.widgets.terms import term
from ldexplorer.ui.widgets.view import View

_STATUS = Markup(
    '<div class="status" role="status" data-frame="{frame}" data-q="{q}" data-s="{s}" '
    'data-draft="{draft}"><strong>{clusters}</strong> <span>{details}</span></div>'
)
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
        self._frames, self._line, self._open = count(), Markup('<div class="status"></div>'), ""
        self._frame, self._verdict = 0, ""
        self._judged: Features | None = None  # what the verdict is about
        self._judging = session.job(None, self._take_verdict, lambda _: None)
        actions = {"chip": self._toggle, "tool": self._open_tool, **choice_actions(session)}
        self._heading = Form(actions, "bars.css", "terms.css")
        self._busy = Text(
            on_click=lambda _: session.cancel(),
            stylesheets=[asset("bars.css")],
            sizing_mode=None,
            styles={"position": "absolute", "right": "0", "z-index": "11"},
        )
        heading = pn.Row(self._heading, self._busy, sizing_mode="stretch_width")
        self.status = column(heading, ViewBar(session).pane, styles={})
        self.notes = Footnotes(stylesheets=[asset("form.css"), asset("bars.css")])
        self.follow(session, ["scene", "blank"], self._show_status)
        self.follow(session, ["error"], self._show_heading)  # a refused choice springs back
        self.follow(session, ["busy"], self._show_busy)
        self.follow(session, ["glyphs", "error", "notices", "blank"], self._show_notes)

    def _show_status(self) -> None:
        if self.session.blank:
            self._line = Markup('<div class="status"><strong>No clusters yet</strong></div>')
        elif (scene := self.session.scene) is not None:
            self._frame = next(self._frames)
            self._judge(scene)
            self._line = _status(scene, self._frame, self._verdict)
        self._show_heading()

    def _judge(self, scene: Scene) -> None:
        """The last verdict stays until the next is in. Drawn and preset examples get none."""
        example = scene.data.example
        is_judged = self.settings.tool != "draw" and (example is None or example.automatic)
        is_other_kind = (self._verdict == "none") != (scene.result.n_clusters == 1)
        if not is_judged or is_other_kind or scene.data.features is not self._judged:
            self._verdict, self._judged = "", scene.data.features
            self._judging.cancel()
        if is_judged and not scene.request.draft and not Workings(scene.result).provisional:
            self._judging.submit(lambda: scene.found.verdict)

    def _take_verdict(self, verdict: str) -> None:
        if verdict != self._verdict and (scene := self.session.scene) and not self.session.blank:
            self._verdict, self._line = verdict, _status(scene, self._frame, verdict)
            with self.session.updating():
                self._show_heading()

    def _show_heading(self) -> None:
        scene = self.session.scene
        chips = [] if scene is None or self.session.blank else chips_of(scene)
        buttons = (
            action(
                "chip",
                chip.text,
                chip.key,
                class_="warning" if chip.warns else None,
                aria_expanded=chip.key == self._open,
                title=next(iter(chip.sentences), None),
            )
            for chip in chips
        )
        details = [self._details(chip) for chip in chips if chip.key == self._open]
        self._open = self._open if details else ""
        parts = (self._line, group("line chips", *buttons), *details)
        steady = hash((scene and id(scene.data), *(chip.text for chip in chips)))
        self._heading.show(group("line heading terms", *parts, data_steady=steady))

    def _details(self, chip: Chip) -> Markup:
        controls = [choice_menu(self.session, name) for name in chip.choices]
        controls += [action("tool", chip.tool[1], chip.tool[0])] if chip.tool else []
        line = group("line", *controls) if self.settings.controls else ""
        about = {"role": "dialog", "aria_label": chip.text, "data_dismiss": "chip"}
        return group("details", paragraphs(chip.sentences, ""), line, **about)

    def _toggle(self, key: str) -> None:
        self._open = "" if key == self._open else key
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
        session = self.session
        notes, said = [(session.error, "warning error")], set()
        notices = [(note, "") for note in session.notices]
        if (scene := session.scene) is None or session.blank:
            notes += notices
        else:
            data = scene.data
            said = {sentence for chip in chips_of(scene) for sentence in chip.sentences}
            notes += [(scene.caption, ""), *((note, "warning") for note in scene.result.notes)]
            notes += [*notices, *((note, "") for note in session.glyphs.notes)]
            notes += [] if data.example is None else [(f"Data: {data.example.credit}.", "")]
        styles = dict(reversed(notes))
        kept = (
            note for note in dict(notes) if note and (note not in said or note == session.error)
        )
        self.notes.notes = [[note, styles[note]] for note in kept]


def _status(scene: Scene, frame: int, verdict: str) -> Markup:
    result = scene.result
    details = [f"n = {len(scene.data.features.rows):,}", term("τ") + f" = {result.tau:.3g}"]
    if verdict:
        details.insert(0, term("no groups" if verdict == "none" else verdict))
    if not result.exact:
        details.append("approximate")
    if merged := scene.merged_summits:
        details.append(term("merged summit", f"{counted(merged, 'summit')} merged"))
    return _STATUS.format(
        frame=frame,
        q=result.q,
        s=result.s,
        draft=str(scene.request.draft).lower(),
        clusters=counted(result.n_clusters, "cluster"),
        details=Markup(" · ").join(details),
    )
