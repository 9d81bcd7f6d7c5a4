"""Writes docs/commands.md from the commands' own help. `make reference` runs it."""

import click

from trialbook.cli.commands import main

from support import ROOT

INTRODUCTION = """# Commands

`make reference` generates this page from `--help`.

For shell completion, add one of these lines to your shell's start-up file:

```sh
eval "$(_TRIALBOOK_COMPLETE=bash_source trialbook)"    # bash
eval "$(_TRIALBOOK_COMPLETE=zsh_source trialbook)"     # zsh
_TRIALBOOK_COMPLETE=fish_source trialbook | source     # fish
```
"""


def reference():
    root = click.Context(main, info_name="trialbook", terminal_width=100, **main.context_settings)
    contexts = [root, *(click.Context(main.commands[name], root, name) for name in main.list_commands(root))]
    return INTRODUCTION + "".join(f"\n## {each.info_name}\n\n```text\n{each.get_help()}\n```\n" for each in contexts)


if __name__ == "__main__":
    (ROOT / "docs/commands.md").write_text(reference(), encoding="utf-8")
