"""`ppskit plot`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ppskit._basics.errors import FileError, InputError, unknown_name

_KINDS = ("overview", "front", "parallel", "stages", "snapshots", "animation")
_KINDS_OF_OPTION = {"front": ("overview", "front"), "color": ("overview", "front", "parallel"), "column": ("parallel",)}


def plot(
    path: Annotated[Path, Argument(metavar="PATH", help="A saved result, or the folder of 'ppskit run --out'.")],
    kind: Annotated[str, Option("--kind", metavar="KIND", help=f"One of {', '.join(_KINDS)}.")] = "overview",
    out: Annotated[
        Path | None, Option(metavar="FILE", help="PNG, PDF or SVG; GIF for an animation. By default beside the result.")
    ] = None,
    front: Annotated[Path | None, Option(metavar="FILE", help="The true front, for overview and front.")] = None,
    color: Annotated[str | None, Option(metavar="NAME", help="Colour the solutions by a variable or output.")] = None,
    column: Annotated[
        list[str] | None, Option(metavar="NAME", help="A variable or output that parallel shows. Repeatable.")
    ] = None,
) -> None:
    """Draw a saved result."""
    if kind not in _KINDS:
        raise InputError(unknown_name("kind of plot", kind, _KINDS))
    for option, value in {"front": front, "color": color, "column": column}.items():
        if value is not None and kind not in (kinds := _KINDS_OF_OPTION[option]):
            raise InputError(f"--{option} is for --kind {' or '.join(kinds)}, not {kind}")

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
        points = None if front is None else read_points(front, columns=result.problem["objective_names"])
        options: dict[str, Any] = {"front": points, "color": color, "columns": column}
        given = {name: value for name, value in options.items() if value is not None}
        plots.save(getattr(plots, kind)(result, **given), out)
    print(f"Wrote {out}")
