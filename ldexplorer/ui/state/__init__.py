"""One user's exploration: settings, tables, history and jobs. It knows no view."""
