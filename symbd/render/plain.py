"""Formulas in SymPy's own syntax, for programs to read."""

from decimal import Decimal

from sympy import Basic, Integer, Product, Rational
from sympy.printing.str import StrPrinter

from symbd.formula import meaning


def digits_of(number: int) -> str:
    # str() refuses integers of more than 4300 digits.
    return f"{Decimal(number):f}"


class _PlainPrinter(StrPrinter):
    def _print_Integer(self, number: Integer) -> str:
        return digits_of(number.p)

    def _print_Rational(self, number: Rational) -> str:
        return f"{digits_of(number.p)}/{digits_of(number.q)}"

    def _print_Product(self, product: Product) -> str:
        return f"Product({self.stringify(product.args, ', ')})"


def sympy_text(formula: Basic) -> str:
    return _PlainPrinter().doprint(meaning(formula))
