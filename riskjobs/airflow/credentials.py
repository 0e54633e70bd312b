"""An installation's secrets, one to a file. `python -m riskjobs.airflow.credentials DIR` makes them."""

import json
import secrets
import sys
from pathlib import Path

from riskjobs.files import replacing

USER = "admin"

_NAMES = ("admin", "api", "fernet", "jwt", "postgres", "redis")


def make_secrets(folder: Path) -> None:
    """Create the secrets that are missing.

    Existing ones are kept, because the databases were made with them.
    """
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    for name in _NAMES:
        # A Fernet key is 32 bytes in padded base64. The others go into addresses, so they are plain hex.
        secret = secrets.token_urlsafe(32) + "=" if name == "fernet" else secrets.token_hex(32)
        _keep(folder / name, secret[:24] if name == "admin" else secret)
    password = (folder / "admin").read_text()
    _keep(folder / "passwords.json", json.dumps({USER: password}))
    _keep(folder / "mailpit", f"{USER}:{password}\n")


def _keep(path: Path, text: str) -> None:
    if not path.exists():
        with replacing(path) as draft:
            draft.touch(0o600)
            draft.write_text(text)


if __name__ == "__main__":
    make_secrets(Path(sys.argv[1]))
