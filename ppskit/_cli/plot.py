"""`ppskit plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ppskit._basics.errors import FileError, InputError, unknown_name

_KINDS = ("overview", "front", "stages", "snapshots", "animation")


def plot(
    path: Annotated[Path, Argument(metavar="PATH", help="A saved result, or the folder of 'ppskit run --out'.")],
    kind: Annotated[str, Option("--kind", metavar="KIND", help=f"One of {', '.join(_KINDS)}.")] = "overview",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="PNG, PDF or SVG; GIF for an animation. By default beside the result.")
    ] = None,
    front: Annotated[Path | None, Option(metavar="FILE", help="The true front, for overview and front.")] = None,
) -> None:
    """Draw a saved result."""
    if kind not in _KINDS:
        raise InputError(unknown_name("kind of plot", kind, _KINDS))
    if front is not None and kind not in ("overview", "front"):
        raise InputError(f"--front is for the kinds overview and front, not {kind}")

    from ppskit import Result, plots, read_points
    from ppskit._cli.outcome import RESULT

    file_name = f"{kind}.{'gif' if kind == 'animation' else 'png'}"
    if path.is_dir():
        if not (path / RESULT).exists():
            raise FileError(f"{path} holds no {RESULT}; for the folder of a study, use 'ppskit report'")
        path, out = path / RESULT, out or path / file_name
    result = Result.load(path)
    out = out or path.with_name(f"{path.stem}-{file_name}")
    if kind == "animation":
        plots.animate(result, out)
    else:
        given = {} if front is None else {"front": read_points(front, columns=result.problem["objective_names"])}
        plots.save(getattr(plots, kind)(result, **given), out)
    print(f"Wrote {out}")
