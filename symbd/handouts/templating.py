"""Filling our own Jinja templates, or a user's."""

from collections.abc import Mapping
from os import PathLike

from symbd.errors import InputError
from symbd.reading.files import text_of


def filled(ours: str, theirs: str | PathLike[str] | None, values: Mapping[str, object]) -> str:
    """The template `theirs` if there is one, and otherwise the one called `ours`. It must show the `body`."""
    from jinja2 import PackageLoader, StrictUndefined, TemplateError, TemplateSyntaxError
    from jinja2.meta import find_undeclared_variables
    from jinja2.sandbox import SandboxedEnvironment

    # Values arrive escaped for their format, which Jinja could do for HTML only.
    environment = SandboxedEnvironment(
        loader=PackageLoader("symbd.handouts"),
        undefined=StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
        # Jinja's usual {# would begin a comment in every LaTeX macro that has {#1}.
        comment_start_string="{##",
        comment_end_string="##}",
    )
    if theirs is None:
        return environment.get_template(ours).render(values)
    if not isinstance(theirs, str | PathLike):
        raise InputError(f"A template is given by the path of its file, not {theirs!r}.")
    source = text_of(theirs)
    try:
        page = environment.from_string(source).render(values)
    except TemplateSyntaxError as error:
        raise InputError(f"The template {theirs} has a mistake in line {error.lineno}: {error.message}") from error
    except (TemplateError, ArithmeticError, TypeError, ValueError) as error:
        known = ", ".join(values)
        raise InputError(f"The template {theirs} cannot be filled: {error}. It is given {known}.") from error
    if "body" not in find_undeclared_variables(environment.parse(source)) and str(values["body"]) not in page:
        raise InputError(f"The template {theirs} leaves out the handout itself: put {{{{ body }}}} in it.")
    return page
