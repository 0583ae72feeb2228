#!/bin/sh
# Puts Elbowroom in this user's applications menu. Run it again after moving the folder.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
data=${XDG_DATA_HOME:-$HOME/.local/share}
icons=$data/icons/hicolor/256x256/apps
mkdir -p "$data/applications" "$icons"
cp -f "$here/elbowroom.png" "$icons/"
# A desktop entry escapes an argument once for its quotes, and once more as a string.
program=$(printf '%s' "$here/elbowroom-gui" | sed -e 's/["`$\\]/\\&/g' -e 's/\\/\\\\/g' -e 's/%/%%/g')
{
    grep -v '^Exec=' "$here/elbowroom.desktop"
    printf 'Exec="%s" %%f\n' "$program"
} > "$data/applications/elbowroom.desktop"
echo "Added Elbowroom to the menu. To take it out, delete $data/applications/elbowroom.desktop"
