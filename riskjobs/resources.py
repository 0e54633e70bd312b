"""Where the SQL, templates, DAGs and plugins are: inside an installed wheel, or beside the package."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent


def resource(folder: Literal["sql", "templates", "dags", "plugins"]) -> Path:
    """The path of one of the folders that ship with the package."""
    bundled = _PACKAGE / "bundled"
    return (bundled if bundled.is_dir() else _PACKAGE.parent) / folder
