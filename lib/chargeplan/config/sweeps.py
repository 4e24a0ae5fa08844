"""Settings that take one value or a list of them."""

from typing import Annotated, Any, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)


def _refuse_yes_no(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("yes and no do not apply here")
    return value


Value = TypeVar("Value")
Single = Annotated[Value, BeforeValidator(_refuse_yes_no)]


class OwnList:
    """Marks a setting of which one value is a list itself, nested this deep."""

    def __init__(self, depth: int) -> None:
        self.depth = depth


def expecting(remedy: str) -> WrapValidator:
    """One message in place of one for each member of a union."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(remedy) from None

    return WrapValidator(validate)


def sweeping(model: type[BaseModel]) -> dict[str, Any]:
    """The model's fields for `create_model`, each also taking a list of its values."""
    fields = {}
    for name, field in model.model_fields.items():
        one: Any = field.rebuild_annotation()
        if field.annotation is not bool:
            one = Annotated[one, BeforeValidator(_refuse_yes_no)]
        own = max((mark.depth for mark in field.metadata if isinstance(mark, OwnList)), default=0)
        either = Annotated[one, Tag("one")] | Annotated[list[one], Field(min_length=1), Tag("list")]
        fields[name] = (Annotated[either, _one_or_list(own)], field.default)
    return fields


def _one_or_list(own_depth: int) -> Discriminator:
    return Discriminator(lambda value: "list" if _depth(value) > own_depth else "one")


def _depth(value: Any) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list | tuple) else 0
