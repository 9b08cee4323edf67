"""Copies of users' objects that share no memory with them."""

import inspect
import io
import pickle
import sys
from typing import Any

import cloudpickle


def separate(value: Any, keep_globals: bool = False) -> Any | None:
    """A copy of `value`, with its closures and a script's globals; None if that fails.

    The code of an imported module is never copied, and goes on using that module's globals. With
    `keep_globals` the copy uses those same objects too.
    """
    kept = _module_globals() if keep_globals else {}

    class Writer(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, one: Any) -> str | None:
            return None if isinstance(one, str) or id(one) not in kept else str(id(one))

    class Reader(pickle.Unpickler):
        def persistent_load(self, key: str) -> Any:
            return _making_new_classes(kept[int(key)])

        def find_class(self, module: str, name: str) -> Any:
            return _making_new_classes(super().find_class(module, name))

    try:
        Writer(written := io.BytesIO()).dump(value)
        return Reader(io.BytesIO(written.getvalue())).load()
    except Exception:  # pickling runs the user's own code
        return None


def _making_new_classes(found: Any) -> Any:
    """Given a class's id, cloudpickle would write the copied methods into the original class."""
    if not (inspect.isfunction(found) and found.__name__ == "_make_skeleton_class"):
        return found
    return lambda *parts: found(*parts[:4], None, *parts[5:])


def _module_globals() -> dict[int, Any]:
    script = sys.modules["__main__"]
    modules = [one for one in list(sys.modules.values()) if one is not script]
    return {id(v): v for one in modules for v in list(getattr(one, "__dict__", {}).values())}
