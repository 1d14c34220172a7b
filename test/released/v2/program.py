# A teammate's program, on the module that release 2 generated. It runs on the stored data beside it.
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "generated"))

from contract import Publisher, Store

store = Store("localhost")
assert store.lease(bin=7).owner.read() == "r1"
assert store.scans.read()["q[0]"].tolist() == [1.5, -2]
Publisher("localhost").job.publish({"step": 4})
