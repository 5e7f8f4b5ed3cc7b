"""What makes an instance valid."""

from colgen.errors import InputError
from colgen.network.instance import Instance


def validate(instance: Instance) -> None:
    if not instance.targets and instance.area is None:
        raise InputError("there are no targets", "targets")
