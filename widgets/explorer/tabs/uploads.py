"""Files that arrive from the browser in pieces."""

from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZipFile

from kspwlo import KspwloError
from kspwlo.readers.files import is_gmns_folder
from kspwlo_widgets.html import Markup, join, tag


class Upload:
    """One upload at a time, into a temporary folder."""

    def __init__(self, action: str, limit: int) -> None:
        self._action = action
        self._limit = limit
        self._folder: TemporaryDirectory[str] | None = None
        self._received = 0

    def button(self, label: str, **attributes: Any) -> Markup:
        field = tag(
            "input", type="file", hidden=True, aria_label=label, data_action=self._action, data_limit=self._limit,
            **attributes,
        )  # fmt: skip
        return join(tag("button", label, type="button", data_browse=True), field)

    def receive(self, event: dict[str, Any]) -> TemporaryDirectory[str] | None:
        """Take one message. After the last, returns the folder with the files, to be used in a `with`."""
        step = event["step"]
        if step in ("begin", "refused"):
            self.discard()
            self._received = 0
            self._check(event["total"])
            self._folder = TemporaryDirectory(prefix="kspwlo-upload-")
        elif step == "chunk" and self._folder:
            self._received += len(event["buffers"][0])
            self._check(self._received)
            # Of either kind of path, only the last part: the file stays in the folder.
            with Path(self._folder.name, PureWindowsPath(event["name"]).name.lstrip(".") or "upload").open(
                "ab"
            ) as file:
                file.write(event["buffers"][0])
        elif step == "end":
            folder = self._folder
            self._folder = None
            if folder:
                _pack_gmns(Path(folder.name))
            return folder
        return None

    def discard(self) -> None:
        if self._folder:
            self._folder.cleanup()
            self._folder = None

    def _check(self, size: int) -> None:
        if size > self._limit:
            self.discard()
            raise KspwloError(
                f"That is {size / 2**20:,.0f} MB, and the limit for this upload is {self._limit // 2**20} MB. "
                "Open a larger file from Python, by its path."
            )


def _pack_gmns(folder: Path) -> None:
    """The tables of a GMNS network are one network, so they become one file. Its name serves if they state none."""
    files = sorted(folder.iterdir())
    if not is_gmns_folder([path.name for path in files]):
        return
    with TemporaryDirectory(dir=folder) as scratch:
        packed = Path(scratch, "GMNS network.zip")
        with ZipFile(packed, "w") as archive:
            for path in files:
                archive.write(path, path.name)
                path.unlink()
        packed.rename(folder / packed.name)
