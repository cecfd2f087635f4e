"""What a model holds beside the top event's own definitions, and what the user is told of it."""

from collections.abc import Iterator, Sequence

from ftcsim.spec.openpsa.definitions import MODIFIERS, Definition, Definitions

MOST_NAMES = 5  # in one remark


def check_modifiers(definitions: Definitions, used: Sequence[Definition]) -> None:
    """Refuse a substitution or a set of phases that bears on the top event, as its figure would be wrong."""
    is_used = set(used)
    for element in definitions.set_aside:
        if element.tag not in MODIFIERS:
            continue
        for named in definitions.named_in(element):
            if named in is_used:
                raise element.refuse(
                    f"<{element.tag}> is not evaluated, but bears on '{named.name}', which the top event "
                    "uses; remove it, and put its effect into the gates or into --set"
                )


def notes_on_unused(definitions: Definitions, used: Sequence[Definition]) -> Iterator[str]:
    """Yield a note for each kind of thing in the model that ftcsim cannot evaluate."""
    names_by_tag: dict[str, list[str]] = {}
    for element in definitions.set_aside:
        names_by_tag.setdefault(element.tag, []).append(f"'{element.attributes.get('name', 'unnamed')}'")
    kinds = [
        f"{tag.removeprefix('define-').replace('-', ' ')} {listed(names)}"
        for tag, names in names_by_tag.items()
    ]
    if kinds:
        yield f"Not evaluated: {'; '.join(kinds)}. The figures are those of the fault tree alone."

    is_used = set(used)
    unused = (each for each in definitions.all if each not in is_used)
    obstacles = [f"'{each.name}' ({why})" for each in unused if (why := definitions.obstacle(each))]
    if obstacles:
        yield f"The top event does not use {listed(obstacles)}, which ftcsim could not evaluate."


def warnings_on_orphans(definitions: Definitions) -> Iterator[str]:
    """Yield a warning if nothing at all refers to some basic events, as a gate may have lost them."""
    referred_to = {each for definition in definitions.all for each in definition.uses}
    for element in definitions.set_aside:
        referred_to.update(definitions.named_in(element))
    events = [each for each in definitions.all if each.kind == "basic-event"]
    if orphans := [event.name for event in events if event not in referred_to]:
        yield f"No gate uses {listed(orphans)}, so the figures LEAVE THAT OUT."


def listed(names: Sequence[str]) -> str:
    """Return the first few names, and how many more there are."""
    shown = ", ".join(names[:MOST_NAMES])
    if len(names) > MOST_NAMES:
        shown += f" and {len(names) - MOST_NAMES} more"
    return shown
