"""The open lesson, as a strip that stays in view whichever tool is in use."""

from copy import deepcopy

from markupsafe import Markup

from ldexplorer.ui.state.lesson import OWN, lessons
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.markup import Text, element
from ldexplorer.ui.widgets.view import View

_STEPS = {"previous": (-1, "Previous"), "next": (1, "Next lesson")}
_BODY = Markup(
    '<div class="parts"><p>{text}</p><div><p><b>Try.</b> {attempt}</p>{buttons}</div>'
    '<p><b>Question.</b> {question} <button data-value="answer" aria-expanded="{expanded}">'
    'Answer</button> <span class="answer">{answer}</span></p></div>'
)


def _button(action: str, text: str, **more: object) -> Markup:
    return element("button", text, data_value=action, **more)


def _card(title: str, buttons: list[Markup], body: str = "") -> Markup:
    header = element("header", element("h2", title), *buttons)
    return element("section", header, body, class_="lesson", aria_label="Lesson")


class LessonCard(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.pane = Text(on_click=self._press, css=["lesson.css"])
        self._revealed = self._folded = False
        self.follow(self.settings, ["lesson", "present"], self._begin)
        self.follow(session, ["own_lesson"], self._begin)

    def _begin(self) -> None:
        # Folded when presenting: the teacher explains aloud, and the plot needs the room.
        self._revealed, self._folded = False, self.settings.present
        self._show()

    def _neighbour(self, step: int) -> str | None:
        names, name = [None, *lessons(), None], self.settings.lesson
        return names[names.index(name) + step] if name in lessons() else None

    def _show(self) -> None:
        name, lesson = self.settings.lesson, self.session.lesson
        self.pane.visible = name is not None
        close = _button("close", "Close", title="Leave the lesson")
        if lesson is None:
            why = f"There is no lesson {name!r:.40}. Choose one under Teach, Lessons."
            if name == OWN:
                why = "This lesson came from a file, which a link cannot carry. Load it in Lessons."
            self.pane.show("" if name is None else _card(why, [close]))
            return
        fold = _button("fold", "Unfold" if self._folded else "Fold", title="Show or hide the text")
        bar = [fold, _button("restart", "Restart", title="Go back to the lesson's preset")]
        title = lesson.title
        if name != OWN:
            title = f"{list(lessons()).index(name) + 1}. {title}"
            for action, (step, text) in _STEPS.items():
                bar.append(_button(action, text, disabled=None if self._neighbour(step) else ""))
        buttons = (_button(f"set {text}", text, title="Set this for me") for text in lesson.buttons)
        sets = Markup(" ").join(buttons)
        if self._folded:
            self.pane.show(_card(title, [element("span", sets, class_="sets"), *bar, close]))
        else:
            words = {**lesson._asdict(), "buttons": sets, "expanded": str(self._revealed).lower()}
            self.pane.show(_card(title, [*bar, close], _BODY.format(**words)))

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
