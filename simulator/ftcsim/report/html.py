"""A page as one self-contained HTML file. Every text goes through the template's escaping."""

import re

from jinja2 import BaseLoader, ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ftcsim.report.outline import picture, sections
from ftcsim.report.page import Page, Plot
from ftcsim.report.wording import printable

SCREEN_SCRIPTS = [f"screen/{name}.js" for name in ("tools", "diagram", "trends", "screen")]


def as_html(page: Page) -> str:
    """Return a page as an HTML document, with its plots drawn into it."""
    template = templates().get_template("page.html")
    return template.render(page=page, picture=picture, sections=sections, has_screens=_has_screens(page))


def templates(*others: BaseLoader) -> Environment:
    """Return the templates of the reports, and any others that are to share their parts."""
    found = Environment(
        loader=ChoiceLoader([PackageLoader("ftcsim.report"), *others]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    found.filters |= {"svg": _svg, "printable": printable}
    found.globals["screen_scripts"] = SCREEN_SCRIPTS
    found.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return found


def _has_screens(page: Page) -> bool:
    return page.screen is not None or any(map(_has_screens, page.parts))


def _svg(plot: Plot, place: str) -> Markup:
    """Return a plot as an SVG element, for the section whose id is `place`."""
    from ftcsim.report.plots.style import as_svg

    return Markup(_with_own_ids(as_svg(plot), place))  # matplotlib has escaped the text in it


def _with_own_ids(svg: str, place: str) -> str:
    """Put `place` before every id in an SVG, and before every reference to one.

    Otherwise a plot would borrow its markers and clipping from another, which may be folded away.
    """
    reference = re.compile(r' id="|url\(#|href="#')
    return re.sub(r"<[^>]*>", lambda tag: reference.sub(rf"\g<0>{place}_", tag[0]), svg)
