# shellcheck shell=sh
# What start-macos.command and start-linux.sh share: find a Python, and hand over to run.py.

fail() {
  printf '\n%s\n' "$1" >&2
  # A terminal that was opened by a double click would close before the message was read.
  if [ -t 0 ]; then
    printf 'Press Enter to close this window. ' >&2
    read -r _
  fi
  exit 1
}

is_new_enough() {
  # Apple's own python3 is too old, and running it may ask to install the developer tools.
  [ "$1" = /usr/bin/python3 ] && [ -d /System/Library ] && return 1
  "$1" -c 'import sys; sys.exit(sys.version_info < (3, 11))' >/dev/null 2>&1
}

# The versions that .ci/pin.py checks come first, since a newer one may lack some packages.
for name in python3.14 python3.13 python3.12 python3.11 python3 python; do
  if python=$(command -v "$name") && is_new_enough "$python"; then
    # Ctrl+C is for the app, and this script only waits for it to end.
    trap : INT
    "$python" run.py "$@" || fail "pcabm has stopped. The reason is given above."
    exit 0
  fi
done
fail "pcabm needs Python 3.11 or newer, and none was found.
Install Python 3.14 from https://www.python.org/downloads/, or on Linux with the package manager.
Then open this file again."
