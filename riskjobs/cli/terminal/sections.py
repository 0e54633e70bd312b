"""Several tables, one after another on a terminal."""

import pandas as pd

from riskjobs.cli.terminal.output import print_table

_DIGITS = 4


def print_section(title: str, table: pd.DataFrame) -> None:
    """Print a titled table. Figures are cut to four significant digits, so that many models fit a screen."""
    print("\n" + "".join(letter if letter.isprintable() else " " for letter in title))
    figures = table.select_dtypes(float)
    short = figures.map(lambda figure: figure if abs(figure) >= 1000 else float(f"{figure:.{_DIGITS}g}"))
    print_table(table.assign(**dict(short.items())))
