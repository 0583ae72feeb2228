# PyInstaller's recipe for Linux, Windows and macOS. `python3 run.py build` runs it, and then packs
# the result. Nothing is stripped or compressed by UPX: both damage the wheels' libraries.
import shutil
import sys

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

sys.path.insert(0, SPECPATH)

from elbowroom.version import VERSION
from elbowroom_resources import manual
from release import icons, kernels, licences, trimming
from release.layout import APP, CONSOLE, FOLDER, ROOT, WINDOWED, WORK
from release.windows_version import version_resource

analysis = Analysis(
    [str(ROOT / "release" / "entry.py")],
    pathex=[str(ROOT / source) for source in ("solvers", "app", "resources")],
    datas=[
        *collect_data_files("elbowroom_resources"),
        (str(manual()), "elbowroom_resources/manual"),
        *((str(path), f"elbowroom/shipped/{name}") for name, path in kernels.folders().items()),
    ],
    hiddenimports=[
        *collect_submodules("elbowroom"),
        *collect_submodules("elbowroom_app"),
        # Its compiled modules import each other unseen. Its hook collects PROJ's database.
        *collect_submodules("pyproj"),
        # scipy imports these when they are first used.
        *(f"scipy.{name}" for name in ("cluster", "interpolate", "optimize", "sparse.linalg")),
        *(f"scipy.{name}" for name in ("spatial", "special")),
    ],
    hooksconfig={"matplotlib": {"backends": ["Agg", "SVG", "PDF"]}},
    excludes=trimming.UNUSED_MODULES,
    # Compiled kernels are keyed by their source, and `lazy.py` reads it too.
    module_collection_mode={"elbowroom": "pyz+py"},
)
files = trimming.trimmed([*analysis.binaries, *analysis.datas])

shutil.rmtree(WORK / "licences", ignore_errors=True)
frozen = [*files, *analysis.pure, *analysis.scripts]
licences.gather(WORK / "licences", [source for _, source, kind in frozen if kind != "SYMLINK"])

icon = str(icons.native_icon(WORK))
modules = PYZ(analysis.pure)
executables = [
    EXE(
        modules,
        analysis.scripts,
        name=name,
        console=name == CONSOLE,
        exclude_binaries=True,
        icon=None if sys.platform == "linux" else icon,
        version=version_resource(name) if sys.platform == "win32" else None,
        upx=False,
    )
    for name in (WINDOWED, CONSOLE)
]
folder = COLLECT(*executables, files, name=FOLDER.name, upx=False)

if sys.platform == "darwin":
    BUNDLE(
        folder,
        name=APP,
        icon=icon,
        version=VERSION,
        info_plist={
            "CFBundleExecutable": WINDOWED,
            "LSBackgroundOnly": False,  # The console executable would otherwise hide the window.
            "NSHighResolutionCapable": True,
        },
    )
