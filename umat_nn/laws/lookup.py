"""Finding the class of a law or a part by the name that files and commands use for it."""

import copyreg
import hashlib
import re
import sys
import traceback
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from .. import parts
from ..parameters.fields import Parametrised, Part, parameter_names
from ..support.files import PathLike
from ..support.messages import unknown
from .law import Law
from .library.cable import Cable
from .library.chaboche import ChabochePlasticity
from .library.cohesive import CohesiveDamage, CohesiveDamage3D
from .library.condensed import PlaneStress, Uniaxial
from .library.crystal import Crystal
from .library.elastic import Elastic
from .library.plasticity import Plasticity
from .library.strut import Strut
from .library.viscoelastic import Viscoelastic
from .library.voce import J2Plasticity, VocePlasticity

BUILT_IN: dict[str, type[Law]] = {
    "plasticity": Plasticity,
    "elastic": Elastic,
    "cable": Cable,
    "strut": Strut,
    "voce": VocePlasticity,
    "chaboche": ChabochePlasticity,
    "j2": J2Plasticity,
    "cohesive": CohesiveDamage,
    "cohesive3d": CohesiveDamage3D,
    "crystal": Crystal,
    "viscoelastic": Viscoelastic,
    "plane_stress": PlaneStress,
    "uniaxial": Uniaxial,
}
# A part's kind is its name in lower case, with underscores between the words.
PARTS: dict[str, type[Part]] = {
    re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower(): getattr(parts, name)
    for name in parts.__all__
    if is_dataclass(getattr(parts, name))
}


def find_law(name: str, folder: PathLike = ".") -> type[Law]:
    """A built-in law, or ``"file.py:Class"``, which runs that file, relative to ``folder``."""
    return _find(name, folder, "law", BUILT_IN, Law)


def find_part(name: str, folder: PathLike = ".") -> type[Part]:
    """The same for the kind of a part."""
    return _find(name, folder, "kind", PARTS, Part)


def _find(name: str, folder: PathLike, word: str, built_in: Mapping[str, type], base: type) -> Any:
    for known, cls in built_in.items():
        if re.sub(r"[-_ ]", "", name.lower()) == known.replace("_", ""):
            return cls
    file, colon, member = name.strip().rpartition(":")
    if not colon:
        raise ValueError(unknown(word, name, built_in) + ', or your own as "my_laws.py:Swift"')
    path = (Path(folder) / Path(file.replace("\\", "/")).expanduser()).resolve()
    classes = _classes_in(_run(path), base)
    if member not in classes:
        raise ValueError(f"{path}: " + unknown(word, member, classes))
    return classes[member]


def _classes_in(module: ModuleType, base: type) -> dict[str, type]:
    classes = {name: value for name, value in vars(module).items() if isinstance(value, type)}
    return {name: cls for name, cls in classes.items() if base in cls.__mro__[1:]}


def _reduce(owner: Any) -> tuple:
    """For pickle: no other process could import such a class by the name of its module."""
    cls = type(owner)
    values = {name: getattr(owner, name) for name in parameter_names(cls)}
    return _rebuild, (f"{sys.modules[cls.__module__].__file__}:{cls.__name__}", values)


def _rebuild(name: str, values: dict[str, Any]) -> Any:
    return _find(name, ".", "class", {}, Parametrised)(**values)


def _run(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = "umat_nn_law_" + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if name in sys.modules:
        return sys.modules[name]
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # so that it can import the files beside it
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except Exception as error:
        del sys.modules[name]
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise ValueError(f"{place}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
    for cls in _classes_in(module, Parametrised).values():
        if cls.__module__ == name:
            copyreg.pickle(cls, _reduce)
    return module
