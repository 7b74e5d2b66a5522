"""The selection on a coevolution's islands, when a batch comes back with its values.

The batch holds each island's children in the order of the islands. It may also hold points that the coevolution
did not ask for. An island selects among its own children and, depending on its settings, all other points of the
batch, the migrants that its migration chooses, or nothing more.
"""

from collections.abc import Sequence

from ppskit import Context, InputError, Population
from ppskit.engines._island import IslandParts, IslandState
from ppskit.parts import Exchange


def select_on_islands(
    all_parts: Sequence[IslandParts],
    islands: list[IslandState],
    context: Context,
    offspring: Population,
    wants_exchange: bool,
) -> tuple[Context, Exchange | None]:
    """Lets every island select, and changes their states in place.

    Returns the context with the new populations, and the exchange if it was wanted or a migration needed it.
    """
    own_rows = range(len(offspring))[context.own]
    rows = _rows_of_islands([island.n_asked for island in islands], own_rows)
    names = [all_parts[island.place].name(island) for island in islands]
    costs = {name: own.stop - own.start for name, own in zip(names, rows, strict=True)}
    if not all(parts.has_population for parts in all_parts):
        offspring, rows = _with_found_points(all_parts, islands, context, offspring, rows)

    exchange = None
    if wants_exchange or any(parts.migration is not None for parts in all_parts):
        exchange = Exchange(
            children={name: offspring[own] for name, own in zip(names, rows, strict=True)},
            members={name: context.populations[name] for name in names},
            costs=costs,
        )

    for island, name, own in zip(islands, names, rows, strict=True):
        parts = all_parts[island.place]
        if island.has_retired or not parts.has_population:
            continue
        own_context = parts.context(island, context)
        if not own_rows:  # What a step has found is nobody's child, and is offered to every island.
            island.engine = parts.engine.select_among(island.engine, context.rules[name], own_context, offspring)
        elif parts.migration is not None and exchange is not None:
            _select_with_migrants(parts, island, own_context, exchange)
        elif parts.settings.takes_others and parts.engine.takes_any_offspring:
            _tell(parts, island, own_context, offspring, own)
        else:
            _tell(parts, island, own_context, offspring[own], slice(None))
        members = parts.engine.population(island.engine)
        context = Context.derive(context, populations={**context.populations, name: members})
    return context, exchange


def _rows_of_islands(counts: list[int], own_rows: range) -> list[slice]:
    """Returns the rows of the batch that hold each island's children. The batch may have been cut short."""
    rows = []
    start = own_rows.start
    for count in counts:
        stop = min(start + count, own_rows.start + len(own_rows))
        rows.append(slice(start, stop))
        start = stop
    return rows


def _with_found_points(
    all_parts: Sequence[IslandParts],
    islands: list[IslandState],
    context: Context,
    offspring: Population,
    rows: list[slice],
) -> tuple[Population, list[slice]]:
    """Tells the proposers that have no population, and puts what they have found in the place of their points."""
    pieces = []
    for island, own in zip(islands, rows, strict=True):
        parts = all_parts[island.place]
        points = offspring[own]
        if len(points) and not parts.has_population:
            _tell(parts, island, parts.context(island, context), points, slice(None))
            points = parts.engine.population(island.engine)
        pieces.append(points)
    first_row = rows[0].start
    offspring = Population.join(offspring[:first_row], *pieces, offspring[rows[-1].stop :])
    return offspring, _rows_of_islands([len(points) for points in pieces], range(first_row, len(offspring)))


def _select_with_migrants(parts: IslandParts, island: IslandState, context: Context, exchange: Exchange) -> None:
    assert parts.migration is not None
    rule = context.rules[context.island]
    returned = parts.migration.migrants(island.migration, rule, context, exchange)
    if type(returned) is not tuple or len(returned) != 2 or not isinstance(returned[0], Population):
        name = type(parts.migration).__name__
        raise InputError(f"{name}.migrants must return a Population and its state, not {returned!r}")
    migrants, island.migration = returned
    children = exchange.children[context.island]
    if parts.engine.takes_any_offspring:
        _tell(parts, island, context, Population.join(children, migrants), slice(len(children)))
        return
    _tell(parts, island, context, children, slice(None))
    if len(migrants):
        island.engine = parts.engine.select_among(island.engine, rule, context, migrants)


def _tell(parts: IslandParts, island: IslandState, context: Context, points: Population, own: slice) -> None:
    if len(points):
        rule = context.rules[context.island]
        island.engine = parts.engine.tell(island.engine, rule, Context.derive(context, own=own), points)
