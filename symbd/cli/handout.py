"""`symbd handout`: write derivations as a complete document."""

from argparse import Namespace, _SubParsersAction

from symbd.cli.options import add_chain_options, add_model_argument, add_notation_options, notation_from
from symbd.cli.questions import add_question_options, model_from, results_from


def register(commands: _SubParsersAction) -> None:
    parser = commands.add_parser("handout", help="write a handout", allow_abbrev=False)
    add_model_argument(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .html, .tex, .pdf or .md file")
    parser.add_argument("--title", help="the handout's title")
    add_chain_options(parser)
    add_question_options(parser)
    add_notation_options(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> None:
    from symbd.chains.catalogue import entry
    from symbd.handouts.documents import write_document
    from symbd.steps import joined

    notation = notation_from(arguments)
    results = results_from(arguments, model_from(arguments))
    title = arguments.title or (entry(arguments.model).title if arguments.model else "A birth-death chain")
    derivation = joined([result.derivation(notation) for result in results])
    write_document([derivation], arguments.output, title=title, notation=notation)
    print(f"Wrote {arguments.output}")
