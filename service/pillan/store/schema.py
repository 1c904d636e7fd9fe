"""Every table: the shared ones, and those in the `tables.py` of each capability's folder."""

from importlib import import_module
from importlib.resources import files
from pkgutil import iter_modules

from pillan.store import tables

for _module in iter_modules(tables.__path__, "pillan.store.tables."):
    import_module(_module.name)
for _folder in files("pillan").iterdir():
    if _folder.joinpath("tables.py").is_file():
        import_module(f"pillan.{_folder.name}.tables")

metadata = tables.metadata
