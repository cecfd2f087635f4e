"""Writing small Open-PSA files."""


def tag(name, *children, **attributes):
    """A number among the children is a <float>."""
    inner = "".join(each if isinstance(each, str) else f'<float value="{each}"/>' for each in children)
    listed = "".join(f' {key.rstrip("_")}="{value}"' for key, value in attributes.items())
    return f"<{name}{listed}>{inner}</{name}>\n"


def named(kind, name, *children, **attributes):
    return tag(kind, *children, name_=name, **attributes)


def events(names):
    return [named("event", name) for name in names]


def basic(**values):
    return [named("define-basic-event", name, value) for name, value in values.items()]


def tree(folder, formula, *definitions):
    body = named("define-fault-tree", "FT", named("define-gate", "top", formula), *definitions)
    (folder / "tree.xml").write_text(tag("opsa-mef", body), "utf-8")
    return folder / "tree.xml"


TIME = "<system-mission-time/>"
