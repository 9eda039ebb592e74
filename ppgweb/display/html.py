"""Tables as HTML. A template is too slow for thousands of cells."""

from base64 import b64encode
from html import escape

from django.utils.safestring import SafeString, mark_safe

from ppgweb.display import spreadsheet
from ppgweb.display.blocks import Cell, Table


def table_html(table: Table) -> SafeString:
    head = "".join(_cell(cell, "th", ' scope="col"') for cell in table.header)
    rows = (_cell(row[0], "th", ' scope="row"') + "".join(_cell(cell, "td") for cell in row[1:]) for row in table.rows)
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return mark_safe(f'<table id="{escape(table.id)}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>')


def csv_url(table: Table) -> str:
    """For a report that stands alone."""
    return "data:text/csv;base64," + b64encode(spreadsheet.csv(table)).decode()


def _cell(cell: Cell, tag: str, attributes: str = "") -> str:
    text = escape(cell.text)
    if cell.colour:
        text = f'<span class="estimator">{dot(cell.colour)}{text}</span>'
    if cell.link:
        text = f'<a href="{escape(cell.link)}">{text}</a>'
    if cell.strong:
        text = f"<strong>{text}</strong>"
    if cell.note:
        text += f" <small>{escape(cell.note)}</small>"
    if cell.is_number or cell.shade:
        classes = "number " * cell.is_number + f"shade-{cell.shade}" * bool(cell.shade)
        attributes += f' class="{classes.strip()}"'
    return f"<{tag}{attributes}>{text}</{tag}>"


def dot(colour: str) -> SafeString:
    return mark_safe(
        f'<svg viewBox="0 0 2 2" aria-hidden="true"><circle cx="1" cy="1" r="1" fill="{escape(colour)}"/></svg>'
    )
