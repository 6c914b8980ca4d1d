"""Python looks in the working folder first, so a user's own `pipeline.py` or `cluster.py` would stand in for ours."""

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadows() -> None:
    """Two modules of one name cannot both be imported, so all that helps is to say which file is in the way."""
    home = Path(__file__).parents[1]
    for name in ("pipeline", "cluster"):
        spec = getattr(sys.modules[name], "__spec__", None) if name in sys.modules else find_spec(name)
        if spec is None:
            continue
        found = Path(next(iter(spec.submodule_search_locations or [spec.origin or name])))
        if found.resolve() != (home / name).resolve():
            raise ImportError(
                f"{found} hides the package {name!r}, which is part of mabc. Give it another name, "
                "or start Python from another folder.",
                name=name,
                path=str(found),
            )


refuse_shadows()
