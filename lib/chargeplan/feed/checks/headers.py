"""A file whose header differs from the sample's must not hand a role to another column."""

from collections.abc import Sequence

from chargeplan.errors import ChargeplanError
from chargeplan.feed.formats.values import printable
from chargeplan.feed.headers import plain_name


def check_same_column(
    source: str, role: str, name: str, usual_name: str, usual_header: Sequence[str]
) -> None:
    """`name` has the role in this file, and `usual_name` in the sample. A new name is taken as a new spelling."""
    others = set(map(plain_name, usual_header)) - {plain_name(usual_name), ""}
    if usual_name and plain_name(name) in others:
        raise ChargeplanError(
            f"The header of {source} differs from the other files': its {role} would come from the column "
            f"{printable(name, 40)}, not {printable(usual_name, 40)}. Restore the header, give "
            f"feed.columns.{role} as a name that every file has, or leave the file out with feed.skip_files."
        )
