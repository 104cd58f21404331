"""From a material to its files."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from ..material import Material
from ..material.large_strain import LargeStrain
from ..material.material import require_material
from ..support.files import PathLike, atomic, check_output
from ..support.messages import unknown
from .abaqus import abaqus_files
from .c import c_files
from .description import MARK
from .mfront import mfront_files

TARGETS: dict[str, tuple[Callable[..., dict[Path, str]], tuple[str, ...]]] = {
    "c": (c_files, (".c", ".cc", ".cpp")),
    "abaqus": (abaqus_files, (".f", ".for")),
    "mfront": (mfront_files, (".c",)),
}


def export(material: Material | Mapping[str, Material], path: PathLike, to: str) -> list[Path]:
    """Write the material's law, solver and weights as source code, and return the files written.

    Args:
        material: With any law and any solver. A UMAT also takes a mapping from names in the input
            deck to materials, since a job has only one.
        path: A ``.c`` file, which gets its header beside it, or a ``.f`` or ``.for`` file.
        to: ``"c"``, ``"abaqus"``, or ``"mfront"`` for C with MFront's generic interface.

    >>> import umat_nn as un
    >>> from umat_nn.export import export
    >>> sorted(file.name for file in export(un.Material(un.Elastic(2e5)), "steel.c", to="c"))
    ['steel.c', 'steel.h']
    """
    for each in material.values() if isinstance(material, Mapping) and material else [material]:
        if isinstance(each, LargeStrain):
            raise TypeError("exports are small-strain: export the material inside the LargeStrain")
        require_material(each)
    if not isinstance(to, str) or to not in TARGETS:
        raise ValueError(unknown("target", to, TARGETS))
    if to != "abaqus" and isinstance(material, Mapping):
        raise ValueError(
            "a C file holds one material: export each to a file of its own, and link them together"
        )
    path, (make, suffixes) = Path(path), TARGETS[to]
    if path.suffix.lower() not in suffixes:
        raise ValueError(
            f"{path} must end in {' or '.join(suffixes)}: compilers tell the language by that"
        )
    check_output(path)
    files = make(material, path)
    for companion in files.keys() - {path}:
        check_output(companion, path)
        if companion.exists() and MARK.encode() not in companion.read_bytes():
            raise ValueError(
                f"{companion} exists and is no export, so it will not be replaced: choose another name"
            )
    with ExitStack() as together:
        for name, text in files.items():
            together.enter_context(atomic(name)).write_text(text, encoding="utf-8", newline="\n")
    return list(files)
