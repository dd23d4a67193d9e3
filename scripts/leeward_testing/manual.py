"""The files and commands that the manual's pages give."""
import re
from pathlib import Path

from .runs import ROOT


def _text(page: str) -> str:
    return (ROOT / "doc" / f"{page}.md").read_text()


def save_files(page: str, directory: Path) -> None:
    """Those that the page asks its reader to save."""
    for name, contents in re.findall(r"Save\s+this\s+as\s+`(\S+)`:\s+```\n(.*?)```", _text(page),
                                     re.DOTALL):
        (directory / name).write_text(contents)


def commands(page: str) -> list[str]:
    """Its blocks of shell commands, in order."""
    return re.findall(r"```sh\n(.*?)```", _text(page), re.DOTALL)
