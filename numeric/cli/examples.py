"""Write out the examples that ship with the package."""

from pathlib import Path

import numeric
from derive.errors import ModelError
from numeric.core.files import write_whole


def copy_to(folder: Path) -> list[Path]:
    """Nothing is written if a file of other content is in the way."""
    package = Path(numeric.__file__).parent
    home = next(each for each in (package / "examples", package.parent / "examples") if each.is_dir())
    files = {
        folder / path.relative_to(home): path.read_bytes()
        for path in sorted(home.rglob("*"))
        if path.suffix in (".toml", ".py", ".csv")
    }
    try:
        for target, content in files.items():
            if target.exists() and target.read_bytes() != content:
                raise ModelError(f"{target}: exists already, with other content; choose another folder")
        for target, content in files.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            write_whole(target, content)
    except OSError as error:
        raise ModelError(f"{folder}: cannot be written: {error.strerror}") from None
    return list(files)
