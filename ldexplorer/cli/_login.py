"""The login page. Panel's own loads a logo from the internet, and loses the way under a prefix."""

from collections.abc import Callable
from typing import Any
from urllib.parse import parse_qsl, urlencode

from markupsafe import Markup
from panel import config
from panel.auth import BasicAuthProvider, BasicLoginHandler
from tornado.web import Finish, RequestHandler

from ldexplorer.cli._passwords import Passwords

_PAGE = Markup("""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Log in to ldexplorer</title>
<link rel="icon" href="data:,">
<style>
:root {{ color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif }}
form {{ display: grid; gap: 1em; width: min(20em, 90vw); margin: 18vh auto 0 }}
h1, p {{ margin: 0 }}
label {{ display: grid }}
input, button {{ font: inherit; padding: 0.4em 0.6em }}
[role=alert] {{ border-left: 4px solid #d55e00; padding-left: 0.6em }}
</style>
<form method="post" data-user="{user}">
<h1>ldexplorer</h1>
{problem}
<label>Name
<input name="username" value="{name}" autocomplete="{suggest}" autocapitalize="none" required
  autofocus></label>
<label>Password
<input type="password" name="password" autocomplete="current-password" required></label>
<button>Log in</button>
<p>{hint}</p>
</form>
<script>
// Tabs that someone else left open hear this, and come here too.
new BroadcastChannel(`ldexplorer login ${{new URL(".", location).pathname}}`)
  .postMessage(document.forms[0].dataset.user)
</script>
</html>
""")
_HINT = "This browser keeps your work under your name. On a shared computer, log out at the end."
_HINT_IF_SHARED = f"Choose a name that nobody else will use. {_HINT}"


class _LoginPage(BasicLoginHandler):
    passwords: Passwords

    def get(self) -> None:
        self._show()

    def post(self) -> None:
        name = self.get_argument("username", "")
        if not name:
            self._show(problem="Give a name, so that your work is kept apart from others'.")
        elif self.passwords.admit(name, self.get_argument("password", "", strip=False)):
            self.set_current_user(name)
            # The form posts to its own address, which names the link. There is only one page to
            # go back to, so the link's settings are all that is taken from it.
            settings = self.get_query_argument("next", "").partition("?")[2]
            query = urlencode(parse_qsl(settings, keep_blank_values=True))
            self.redirect(f"./?{query}" if query else "./")
        else:
            wrong = "password" if self.passwords.shared else "name or password"
            self._show(name, f"That {wrong} is wrong. Try again.")

    def set_cookie(self, name: str, value: str | bytes, **options: Any) -> None:
        """With no date, a cookie ends when the browser closes. Panel's would last for a day."""
        super().set_cookie(name, value, **{**options, "expires_days": None})

    def _show(self, name: str = "", problem: str = "") -> None:
        self.set_header("Cache-Control", "no-store")
        self.write(
            _PAGE.format(
                name=name,
                user=(self.get_secure_cookie("user") or b"").decode(),
                # Where any name will do, the browser must not offer the last student's.
                suggest="off" if self.passwords.shared else "username",
                hint=_HINT_IF_SHARED if self.passwords.shared else _HINT,
                problem=problem and Markup('<p role="alert">{}</p>').format(problem),
            )
        )


class _Logout(BasicLoginHandler):
    def get(self) -> None:
        self.set_current_user(None)
        self.clear_cookie("id_token", path=config.cookie_path)  # Panel leaves it, with the name
        self.redirect("./login")

    post = get


class Login(BasicAuthProvider):
    """Panel's cookies and checks, behind our page."""

    login_handler: type[RequestHandler] = _LoginPage
    logout_handler = _Logout

    def __init__(self, passwords: Passwords, prefix: str) -> None:
        self._prefix = prefix
        self.login_handler = type("LoginPage", (_LoginPage,), {"passwords": passwords})
        super().__init__()

    @property
    def get_user(self) -> Callable[[RequestHandler], str | None]:
        signed_in = super().get_user

        def get_user(handler: RequestHandler) -> str | None:
            if handler.request.path == self._prefix:
                # Without the last slash, Panel's "./login" would lead out of the prefix.
                # Bokeh may call this on another thread, where `redirect` would never be sent.
                address = f"{self._prefix}/?{handler.request.query}".removesuffix("?")
                handler.set_status(302)
                handler.set_header("Location", address)
                raise Finish
            if handler.request.path == f"{self._prefix}/":
                # The page names its user. Back must not bring it up for the next one.
                handler.set_header("Cache-Control", "no-store")
            return signed_in(handler)

        return get_user
