"""A command whose arguments are phrases, which a shell or a parser may take for something else."""

import click


class PhraseCommand(click.Command):
    """Its usage errors say how to give a phrase of several words, or one that starts with `-`."""

    allow_extra_args = True

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            extra = super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            hint = "If a phrase starts with -, put flags first and -- before it."
            raise click.UsageError(f"{error.format_message()} {hint}", ctx) from None
        if extra:
            ctx.fail(f"{extra[0]!r} is one argument too many. Put each phrase in quotes.")
        return extra
