"""Where a workspace is. This imports nothing heavy, as commands that only read results need no settings."""

from pathlib import Path

from riskjobs.errors import InputError

SETTINGS_FILE = "riskjobs.toml"


def workspace_root(folder: Path | str) -> Path:
    root = Path(folder).expanduser().resolve()
    if not (root / SETTINGS_FILE).is_file():
        raise InputError(
            f"{root} is not a workspace: it has no {SETTINGS_FILE}. "
            "Name one with --workspace DIR, or make one with `riskjobs init DIR FILE...`"
        )
    return root
