"""Back up a whole workspace as one zip file, and restore it."""

import os
import shutil
import zlib
from collections.abc import Iterator
from pathlib import Path
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

from riskjobs.errors import InputError, RiskjobsError
from riskjobs.files import make_private_folder, replacing
from riskjobs.jobs.night.dates import latest_night, restored_file
from riskjobs.jobs.publishing.mail.delivery import Mailer
from riskjobs.jobs.workspace import SETTINGS_FILE, one_run_at_a_time
from riskjobs.store.database import Store
from riskjobs.store.inspection import viewing

_MARK = b"riskjobs backup 1"
_UNPACKING = ".restore.draft"


def back_up(root: Path, archive: Path) -> int:
    """Write the backup, and return the number of files in it.

    Hidden files, locks, `scratch` and earlier backups are left out.
    """
    if archive.exists():
        raise InputError(f"{archive} exists already; name a new file for the backup")
    if blocking := next((parent for parent in archive.parents if parent.is_file()), None):
        raise InputError(f"{blocking} is a file; name a folder for the backup")
    store = Store(root)
    with one_run_at_a_time(root):
        store.publish()
        with store.locked(), Mailer(root / "outbox").locked(), replacing(archive) as draft:
            with viewing(store.published) as reader:
                reader.value("last_night_run")
            files = list(_contents(root, store))
            draft.touch(0o600)
            with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3, strict_timestamps=False) as packed:
                packed.comment = _MARK
                for path in files:
                    packed.write(path, path.relative_to(root))
    return len(files)


def restore(archive: Path, folder: Path) -> None:
    """Restore a backup, into a new or empty folder only, so that a mistaken restore destroys nothing."""
    if not archive.is_file():
        raise InputError(f"{archive}: there is no such file")
    ignored = {_UNPACKING, "lost+found"}
    if folder.exists() and not (folder.is_dir() and {path.name for path in folder.iterdir()} <= ignored):
        raise InputError(f"{folder} is not empty; move it aside, or restore into a new folder")
    if not _is_backup(archive):
        raise InputError(f"{archive} was not made by `riskjobs backup`, or has been cut short")
    draft = folder / _UNPACKING
    shutil.rmtree(draft, ignore_errors=True)
    make_private_folder(folder)
    try:
        with ZipFile(archive) as packed:
            packed.extractall(draft)
        Store(draft).publish()
        with Store(draft).reading() as store:
            restored_file(draft).write_text(str(latest_night(store)))
        (draft / "inbox").mkdir(exist_ok=True)
        # The settings come last: until they are there, no run takes the folder for a workspace.
        for path in sorted(draft.iterdir(), key=lambda path: path.name == SETTINGS_FILE):
            path.rename(folder / path.name)
    except (BadZipFile, zlib.error, EOFError) as error:
        raise InputError(f"{archive} is damaged ({error}); restore an earlier backup") from None
    except RiskjobsError as error:
        raise RiskjobsError(f"{archive} was not restored: {error}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _contents(root: Path, store: Store) -> Iterator[Path]:
    """Yield the files to pack. The published copy is the whole store, so the private one is left out."""
    seen = {(root / "scratch").resolve(), root.resolve()}
    for parent, folders, names in os.walk(root, onerror=_raise, followlinks=True):
        places = {Path(parent, name).resolve(): name for name in sorted(folders) if not name.startswith(".")}
        folders[:] = [name for place, name in places.items() if place not in seen]
        seen |= places.keys()
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
            if path.is_file() and path.suffix != ".lock" and not store.owns(path) and not _is_backup(path):
                yield path


def _raise(error: OSError) -> None:
    raise error


def _is_backup(path: Path) -> bool:
    """Return whether a file is a backup, by the comment with which a zip file ends."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(_MARK), 0))
        return file.read() == _MARK
