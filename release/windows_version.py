"""What Windows shows in the properties of an executable."""

from __future__ import annotations

import re

from elbowroom.version import VERSION


def version_resource(name: str) -> object:
    from PyInstaller.utils.win32 import versioninfo as info  # It loads on Windows only.

    numbers = (*map(int, re.findall(r"\d+", VERSION)[:3]), 0, 0, 0)[:4]
    texts = {
        "ProductName": "Elbowroom",
        "FileDescription": "Elbowroom",
        "ProductVersion": VERSION,
        "FileVersion": VERSION,
        "OriginalFilename": f"{name}.exe",
    }
    english_unicode = info.StringTable("040904B0", [info.StringStruct(*x) for x in texts.items()])
    return info.VSVersionInfo(
        ffi=info.FixedFileInfo(filevers=numbers, prodvers=numbers),
        kids=[
            info.StringFileInfo([english_unicode]),
            info.VarFileInfo([info.VarStruct("Translation", [0x0409, 0x04B0])]),
        ],
    )
