"""The identity of a contract."""

from typing import Self


class ContractId(str):
    """A `product` of the settings and, if it has several, one `maturity`, however a file spells them.

    It is equal to the name that reports and views show, such as "CL CLK2020".
    """

    product: str
    maturity: str | None

    def __new__(cls, product: str, maturity: str | None = None) -> Self:
        made = super().__new__(cls, f"{product} {maturity}" if maturity else product)
        made.product, made.maturity = product, maturity or None
        return made
