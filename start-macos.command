#!/bin/sh
# Double-click this file to start pcabm on macOS.
cd "$(dirname "$0")" || exit
# Homebrew and the installer from python.org put Python here, and not every profile says so.
PATH="$PATH:/opt/homebrew/bin:/usr/local/bin"
. ./scripts/launch.sh
