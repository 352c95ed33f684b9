"""A user's back-end in a bitstream."""

import hashlib
from dataclasses import replace
from pathlib import Path

from nefil.backend.source import Source
from nefil_soc.build_spec import BackEndSource, BuildSpec


def with_back_end(spec: BuildSpec, source: Source, folder: Path) -> BuildSpec:
    """It is checked as for a run. The build will read it from ``folder``: see ``write_copy``."""
    ports = source.check(spec.emulator)
    digest = hashlib.sha256(source.text.encode()).hexdigest()[:16]
    copy = folder.absolute() / f"back_end_{digest}{'.sv' if source.is_modern else '.v'}"
    parameters = source.sizing(ports).parameters(spec.emulator)
    return replace(
        spec,
        options=(*spec.options, f"backend={digest}"),
        back_end=BackEndSource(copy, source.module, parameters),
    )


def write_copy(spec: BuildSpec, source: Source) -> None:
    assert spec.back_end
    spec.back_end.path.write_text(source.for_synthesis(), encoding="utf-8")
