"""Marking the sentences that a results folder keeps in English, for ``retelling`` to translate.

Compiled code imports this, so it imports nothing.
"""


def stored(template: str, /, **values: object) -> str:
    """The template in English, filled in. Its fields' names say what they hold: see ``retelling``.

    Folders outlive a change of wording, so move a template that is no longer used to ``retelling``.
    """
    return template.format(**values)
