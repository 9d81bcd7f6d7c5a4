"""The `trialbook` command: parse, call the workflow, print."""

import gc


def main() -> None:
    # A command builds many long-lived objects and few cycles. Looking for cycles less often, and not at all on the
    # way out, saves a quarter of its time.
    gc.set_threshold(500_000)
    from .commands import main as group

    try:
        group(prog_name="trialbook")
    finally:
        gc.freeze()
