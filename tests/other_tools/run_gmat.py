"""Run a script in GMAT's engine, and print its report. It needs the other tools' Python."""

import sys
import tempfile
from pathlib import Path

import gmatpy

with tempfile.TemporaryDirectory() as folder:
    # The report would go to GMAT's own folder, which is gone when it ends.
    report, script = Path(folder, "ends.txt"), Path(folder, "plan.script")
    script.write_text(Path(sys.argv[1]).read_text().replace("'robust-lt-ends.txt'", f"'{report}'"))
    gmatpy.run_script(script, outputs={})
    print(report.read_text())
