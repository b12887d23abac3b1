"""Draws tables as bar charts in SVG."""

from xml.sax.saxutils import escape

from results import Table

# Mid-tones on no background, to be read on light and dark pages.
INK = "#767d86"
COLOURS = ["#3b8ed0", "#e0862c", "#35a27c", "#c06bb0", "#a39a2e", "#d65f5f"]
WIDTH, LEFT, RIGHT, BAR = 800, 230, 60, 13


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def rectangle(x: float, y: float, width: float, series: int) -> str:
    return (f'<rect x="{x:.0f}" y="{y:.0f}" width="{max(width, 1):.1f}" height="{BAR - 2}" '
            f'fill="{COLOURS[series]}"/>')


def draw_panel(table: Table, top: int) -> tuple[list[str], int]:
    """Draws a group of bars for each row. Returns the shapes and where they end."""
    columns = table.columns
    if len(columns) > len(COLOURS):
        columns = [columns[round(i * (len(columns) - 1) / (len(COLOURS) - 1))]
                   for i in range(len(COLOURS))]
    shapes = [text(8, top + 20, table.title, 'font-size="15" font-weight="bold"')]
    y = top + 16
    for series, column in enumerate(columns):
        y += 18 * (series % 3 == 0)
        x = LEFT + 170 * (series % 3)
        shapes += [rectangle(x, y, BAR - 2, series), text(x + 16, y + 10, column)]
    y += 26
    longest = max(row[column].value for row in table.rows.values() for column in columns)
    for name, row in table.rows.items():
        shapes.append(text(LEFT - 8, y + BAR * len(columns) / 2 + 3, name, 'text-anchor="end"'))
        for series, column in enumerate(columns):
            length = row[column].value / longest * (WIDTH - LEFT - RIGHT)
            shapes += [rectangle(LEFT, y, length, series),
                       text(LEFT + length + 5, y + 10, str(row[column]), 'font-size="11"')]
            y += BAR
        y += 9
    return shapes, y + 8


def draw(tables: list[Table]) -> str:
    shapes, height = [], 0
    for table in tables:
        panel, height = draw_panel(table, height)
        shapes += panel
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
                      f'viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" '
                      f'fill="{INK}">', *shapes, "</svg>\n"])
