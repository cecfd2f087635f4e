"""A page as one self-contained HTML file. Every text goes through the template's escaping."""

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ftcsim.report.page import Page, Plot
from ftcsim.report.wording import printable


def as_html(page: Page) -> str:
    templates = Environment(
        loader=PackageLoader("ftcsim.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"svg": _svg, "printable": printable}
    return templates.get_template("page.html").render(page=page)


def _svg(plot: Plot) -> Markup:
    from ftcsim.report.plots.style import as_svg

    return Markup(as_svg(plot))  # matplotlib has escaped the text in it
