#!/bin/sh
# Tries the language server in a headless Neovim. Usage: editors/neovim/test.sh [FOLDER WITH xqc]
set -eu
PATH="$(cd "${1:-target/debug}" && pwd):$PATH"
cd "$(dirname "$0")/../.."
exec nvim --headless --clean -n -c "luafile editors/neovim/xqc.lua" -c "luafile editors/neovim/test.lua"
