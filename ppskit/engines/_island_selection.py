"""Environmental selection on the islands (sub-populations) of a coevolution, when a batch of children has its values.

The batch holds each island's children, in the order of the islands. The islands select one after another, so a later
one sees the new members of the earlier ones. An island selects among its members, its own children, and:

- the migrants that its `migration` part chooses, and any points from outside the coevolution, if it has a migration;
- otherwise the rest of the batch, if it `takes_others` and its engine accepts points that it did not ask for;
- otherwise nothing more.

There are two special cases. A batch that no island asked for, such as the result of a local search, is offered to
every island that still selects. And an island may have no population, because it is a local search or a sampling.
It gets its values first, and the points that it chooses to offer take the place of its children in the batch.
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

    Args:
        all_parts: The settings and parts of the islands. `all_parts[island.place]` belongs to `island`.
        offspring: The batch. `context.own` is the slice of rows that the coevolution asked for.

    Returns:
        The context with the new populations, and an `Exchange`, which lists each island's children and old members.
        The exchange is None unless it was wanted, or a migration needed it.
    """
    asked_rows = range(len(offspring))[context.own]  # Slicing a range makes open ends explicit.
    rows = _rows_of_islands([island.n_asked for island in islands], asked_rows)
    names = [all_parts[island.place].name(island) for island in islands]
    n_evaluations = {name: its_rows.stop - its_rows.start for name, its_rows in zip(names, rows, strict=True)}
    if not all(parts.has_population for parts in all_parts):
        offspring, rows = _with_found_points(all_parts, islands, context, offspring, rows)

    exchange = None
    if wants_exchange or any(parts.migration is not None for parts in all_parts):
        exchange = Exchange(
            children={name: offspring[its_rows] for name, its_rows in zip(names, rows, strict=True)},
            members={name: context.populations[name] for name in names},
            n_evaluations=n_evaluations,
        )

    for island, name, its_rows in zip(islands, names, rows, strict=True):
        parts = all_parts[island.place]
        if island.has_retired or not parts.has_population:
            continue
        island_context = parts.context(island, context)
        if not asked_rows:  # No island asked for these points, so all are offered them.
            island.engine = parts.engine.select_among(
                island.engine, context.rules[name], island_context, island.seen(offspring)
            )
        elif parts.migration is not None and exchange is not None:
            from_outside = Population.join(offspring[: rows[0].start], offspring[rows[-1].stop :])
            _select_with_migrants(parts, island, island_context, exchange, from_outside)
        elif parts.settings.takes_others and parts.engine.takes_any_offspring:
            _tell(parts, island, island_context, offspring, its_rows)
        else:
            _tell(parts, island, island_context, offspring[its_rows], slice(None))
        members = parts.engine.population(island.engine)
        context = Context.derive(context, populations={**context.populations, name: members})
    return context, exchange


def _rows_of_islands(counts: list[int], asked_rows: range) -> list[slice]:
    """Returns the rows of the batch that hold each island's children. In a short batch, the last islands get fewer."""
    rows = []
    start = asked_rows.start
    for count in counts:
        stop = min(start + count, asked_rows.start + len(asked_rows))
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
    """Gives the islands without a population their values, and puts the points that they offer in their rows."""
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


def _select_with_migrants(
    parts: IslandParts, island: IslandState, context: Context, exchange: Exchange, from_outside: Population
) -> None:
    assert parts.migration is not None
    rule = context.rules[context.island]
    returned = parts.migration.migrants(island.migration, rule, context, exchange)
    if type(returned) is not tuple or len(returned) != 2 or not isinstance(returned[0], Population):
        name = type(parts.migration).__name__
        raise InputError(f"{name}.migrants must return a pair: a Population and the state")
    migrants, island.migration = returned
    if len(from_outside):
        migrants = Population.join(migrants, from_outside)
    children = exchange.children[context.island]
    if parts.engine.takes_any_offspring:
        _tell(parts, island, context, Population.join(children, migrants), slice(len(children)))
        return
    _tell(parts, island, context, children, slice(None))
    if len(migrants):
        island.engine = parts.engine.select_among(island.engine, rule, context, island.seen(migrants))


def _tell(parts: IslandParts, island: IslandState, context: Context, points: Population, own: slice) -> None:
    if len(points):
        rule = context.rules[context.island]
        island.engine = parts.engine.tell(island.engine, rule, Context.derive(context, own=own), island.seen(points))
