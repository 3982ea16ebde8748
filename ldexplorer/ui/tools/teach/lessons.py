"""The list of lessons, and the way in for a teacher's own."""

from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted, quoted
from ldexplorer.tables import Limits
from ldexplorer.ui.state.lesson import OWN, Lesson, lessons, read_lesson
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, paragraphs
from ldexplorer.ui.widgets.transfers import Upload

_ENTRY_STYLE = "display: block; width: 100%; margin-bottom: 0.3em; text-align: left"
# Well above a lesson's own limit, so that a wrong file is told what a lesson is.
_UPLOAD_LIMITS = Limits(file_bytes=20_000_000)


def check(lesson: Lesson) -> Markup:
    from ldexplorer.ui.tools.teach.claims import verdicts  # brings in scikit-learn

    failed = [verdict for verdict in verdicts(lesson) if not verdict.holds]
    total = len(lesson.claims)
    summary = f"The engine confirms {total - len(failed)} of {counted(total, 'claim')}."
    details = (f"“{claim.says}”: not {claim.equals}. Found: {found}" for claim, found, _ in failed)
    return paragraphs([summary], "") + paragraphs(details, "warning")


class LessonsTool(Tool):
    with_plot = True

    def build(self) -> Any:
        self._list, self._message = Text(on_click=self._start), Text()
        self._checking = self.job("Checking claims", self._message.show)
        self._check = controls.button(
            "Check the claims", self._check_claims, "Test the open lesson against the engine."
        )
        upload = Upload(
            self._load,
            lambda _: self._complain("That file could not be taken. Choose a lesson's .toml file."),
            _UPLOAD_LIMITS,
            label="Load your own lesson…",
            help="A TOML file, as in docs/teaching.md. Only you will see it.",
        )
        self.follow(self.settings, ["lesson"], self._show_list)
        self.follow(self.session, ["own_lesson"], self._show_list)
        return controls.column(self._list, upload, controls.row(self._check), self._message)

    def _show_list(self) -> None:
        titles = {name: f"{k + 1}. {one.title}" for k, (name, one) in enumerate(lessons().items())}
        if (own := self.session.own_lesson) is not None:
            titles[OWN] = f"Yours: {own.title}"
        entry, now = partial(element, "button", style=_ENTRY_STYLE), self.settings.lesson
        entries = (entry(text, data_value=k, aria_pressed=k == now) for k, text in titles.items())
        intro = paragraphs(["Each sets up the plot, and stays above it while you try it."])
        self._list.show(intro + Markup().join(entries))
        self._check.visible = bool(self.session.lesson and self.session.lesson.claims)
        self._checking.cancel()
        self._message.show("")

    def _start(self, name: str) -> None:
        if name == self.settings.lesson:
            self.session.loader.start_lesson()
        else:
            self.settings.lesson = name

    def _load(self, name: str, content: bytes) -> None:
        try:
            self.session.own_lesson = read_lesson(content)
        except ValueError as error:
            self._complain(f"{quoted(name)} was not loaded. {error}")
        else:
            self._start(OWN)

    def _complain(self, message: str) -> None:
        self._message.show(paragraphs([message], "warning"))

    def _check_claims(self) -> None:
        if (lesson := self.session.lesson) is not None:
            self._checking.submit(lambda: check(lesson))
