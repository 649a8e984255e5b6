"""The ``pcabm`` command."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence

from pcabm._version import __version__
from pcabm.errors import PCABMError


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    # Output that goes to a file or a pipe is in the locale's encoding, which may lack a letter.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if not arguments or (arguments[0].startswith("--") and "." in arguments[0]):
            return _start_app(arguments)
        _run_command(arguments)
    except PCABMError as error:
        print(f"pcabm: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _run_command(arguments: list[str]) -> None:
    # This imports the whole library, which the app does while the browser opens.
    from pcabm.cli import fitting

    parser = argparse.ArgumentParser(
        prog="pcabm",
        description="With no command, start the app. Streamlit's options, such as "
        "--server.port=8600, are passed on to it.",
    )
    parser.add_argument("--version", action="version", version=f"pcabm {__version__}")
    commands = parser.add_subparsers(dest="command")
    fitting.add_arguments(commands.add_parser("fit", help="fit a network and print the result"))
    fitting.run(parser.parse_args(arguments))


def _start_app(options: list[str]) -> int:
    from streamlit.web import cli

    from pcabm.ui.navigation import APP_FOLDER
    from pcabm.ui.server.hosting import check_settings

    check_settings()
    cli.main(["run", str(APP_FOLDER / "app.py"), *options], prog_name="pcabm")
    return 0
