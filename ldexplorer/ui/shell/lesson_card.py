"""The open lesson, as a strip that stays in view whichever tool is in use."""

from copy import deepcopy
from itertools import pairwise

from markupsafe import Markup

from ldexplorer.ui.state.lesson import OWN, Lesson, lessons
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text
from ldexplorer.ui.widgets.view import View

_BUTTON = Markup('<button data-value="{}" title="{}">{}</button>')
_HEAD = Markup(
    '<section class="lesson" aria-label="Lesson"><header><h2>{}</h2>{}</header>{}</section>'
)
_BODY = Markup(
    '<div class="parts"><p>{text}</p><div><p><b>Try.</b> {attempt}</p>{buttons}</div>'
    '<p><b>Question.</b> {question} <button data-value="answer" aria-expanded="{expanded}">'
    'Answer</button> <span class="answer">{answer}</span></p></div>'
)


class LessonCard(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.pane = Text(on_click=self._press, stylesheets=[asset("lesson.css")])
        self._revealed = self._folded = False
        self.follow(self.settings, ["lesson"], self._begin)
        self.follow(session, ["own_lesson"], self._begin)

    def _begin(self) -> None:
        self._revealed = self._folded = False
        self._show()

    def _next(self) -> str | None:
        return dict(pairwise(lessons())).get(self.settings.lesson)

    def _show(self) -> None:
        name, lesson = self.settings.lesson, self.session.lesson
        self.pane.visible = name is not None
        close = _BUTTON.format("close", "Leave the lesson", "Close")
        if lesson is None:
            why = f"There is no lesson {name!r:.40}. Choose one under Lessons."
            if name == OWN:
                why = "This lesson came from a file, which a link cannot carry. Load it in Lessons."
            self.pane.show("" if name is None else _HEAD.format(why, close, ""))
            return
        buttons = [
            ("fold", "Show or hide the text", "Unfold" if self._folded else "Fold"),
            ("restart", "Go back to the lesson's preset", "Restart"),
            *([("next", "Start the next lesson", "Next lesson")] if self._next() else []),
        ]
        number = f"{list(lessons()).index(name) + 1}. " if name != OWN else ""
        bar = Markup().join(_BUTTON.format(*button) for button in buttons) + close
        body = "" if self._folded else self._body(lesson)
        self.pane.show(_HEAD.format(number + lesson.title, bar, body))

    def _body(self, lesson: Lesson) -> Markup:
        buttons = Markup(" ").join(
            _BUTTON.format(f"set {label}", "Set this for me", label) for label in lesson.buttons
        )
        expanded = str(self._revealed).lower()
        return _BODY.format(**{**lesson._asdict(), "buttons": buttons}, expanded=expanded)

    def _press(self, action: str) -> None:
        lesson = self.session.lesson
        if action == "close" or lesson is None:
            self.settings.lesson = None
        elif action == "next":
            self.settings.lesson = self._next()
        elif action == "restart":
            self.session.loader.start_lesson()
        elif action.startswith("set "):
            self.settings.param.update(**deepcopy(dict(lesson.buttons.get(action[4:], {}))))
        else:
            self._revealed ^= action == "answer"
            self._folded ^= action == "fold"
            self._show()
