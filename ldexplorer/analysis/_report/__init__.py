"""The HTML report: its page, pictures and style sheet."""
