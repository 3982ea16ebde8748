"""The open lesson, as a strip that stays in view whichever tool is in use."""

from copy import deepcopy

from markupsafe import Markup

from ldexplorer.ui.state.lesson import OWN, lessons
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text
from ldexplorer.ui.widgets.view import View

_BUTTON = Markup('<button data-value="{}" title="{}">{}</button>')
_STEP = Markup('<button data-value="{}" {}>{}</button>')
_STEPS = {"previous": (-1, "Previous"), "next": (1, "Next lesson")}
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
        self.follow(self.settings, ["lesson", "present"], self._begin)
        self.follow(session, ["own_lesson"], self._begin)

    def _begin(self) -> None:
        # Folded when presenting: the teacher explains aloud, and the plot needs the room.
        self._revealed, self._folded = False, self.settings.present
        self._show()

    def _neighbour(self, step: int) -> str | None:
        names = [None, *lessons(), None]
        return (
            names[names.index(name) + step] if (name := self.settings.lesson) in lessons() else None
        )

    def _show(self) -> None:
        name, lesson = self.settings.lesson, self.session.lesson
        self.pane.visible = name is not None
        close = _BUTTON.format("close", "Leave the lesson", "Close")
        if lesson is None:
            why = f"There is no lesson {name!r:.40}. Choose one under Teach, Lessons."
            if name == OWN:
                why = "This lesson came from a file, which a link cannot carry. Load it in Lessons."
            self.pane.show("" if name is None else _HEAD.format(why, close, ""))
            return
        bar = Markup().join(
            [
                _BUTTON.format(
                    "fold", "Show or hide the text", "Unfold" if self._folded else "Fold"
                ),
                _BUTTON.format("restart", "Go back to the lesson's preset", "Restart"),
                *(
                    _STEP.format(action, "" if self._neighbour(step) else "disabled", title)
                    for action, (step, title) in _STEPS.items()
                    if name != OWN
                ),
                close,
            ]
        )
        sets = Markup(" ").join(
            _BUTTON.format(f"set {label}", "Set this for me", label) for label in lesson.buttons
        )
        title = (
            f"{list(lessons()).index(name) + 1}. {lesson.title}" if name != OWN else lesson.title
        )
        if self._folded:
            self.pane.show(
                _HEAD.format(title, Markup('<span class="sets">{}</span>').format(sets) + bar, "")
            )
        else:
            words = {**lesson._asdict(), "buttons": sets, "expanded": str(self._revealed).lower()}
            self.pane.show(_HEAD.format(title, bar, _BODY.format(**words)))

    def _press(self, action: str) -> None:
        lesson = self.session.lesson
        if action == "close" or lesson is None:
            self.settings.lesson = None
        elif action in _STEPS:
            self.settings.lesson = self._neighbour(_STEPS[action][0]) or self.settings.lesson
        elif action == "restart":
            self.session.loader.start_lesson()
        elif action.startswith("set "):
            self.settings.param.update(**deepcopy(dict(lesson.buttons.get(action[4:], {}))))
        else:
            self._revealed ^= action == "answer"
            self._folded ^= action == "fold"
            self._show()
