"""Put the commit into a wheel, which has no git history to ask."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        from pooledcli.common.version import commit

        self.scratch = TemporaryDirectory()
        if version != "editable" and (found := commit()):
            record = Path(self.scratch.name, "COMMIT")
            record.write_text(found + "\n", "utf-8")
            build_data["force_include"][str(record)] = "pooledcli/COMMIT"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
