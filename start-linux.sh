#!/bin/sh
# Double-click this file, or choose "Run as a Program", to start pcabm on Linux.
cd "$(dirname "$0")" || exit

# Some file managers give no terminal, without which the app could be neither seen nor stopped.
if [ ! -t 0 ] && [ ! -t 1 ] && [ -n "$DISPLAY$WAYLAND_DISPLAY" ]; then
  for terminal in "gnome-terminal --" "ptyxis --" "konsole -e" "xfce4-terminal -x" \
    "x-terminal-emulator -e" "xterm -e"; do
    if command -v "${terminal% *}" >/dev/null; then
      exec "${terminal% *}" "${terminal#* }" /bin/sh "$PWD/start-linux.sh" "$@"
    fi
  done
fi
. ./scripts/launch.sh
