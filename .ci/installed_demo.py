"""Checks that `leverframe demo` serves its pages and files from outside the checkout."""

import json
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import httpx

ready = Path(os.environ["LEVERFRAME_DATA"]) / "demo.json"
demo = subprocess.Popen(
    ["leverframe", "demo", "--port", "0"], cwd=sys.argv[1], stdout=subprocess.DEVNULL
)
try:
    for _ in range(600):
        if ready.exists() or demo.poll() is not None:
            break
        time.sleep(0.1)
    details = json.loads(ready.read_text())
    with httpx.Client(base_url=details["url"], follow_redirects=True, trust_env=False) as client:
        page = client.get(details["links"]["signalman"]).raise_for_status().text
        files = re.findall(r'"(/static/[^"]+)"', page)
        for path in files:
            client.get(path).raise_for_status()
finally:
    demo.terminate()
if demo.wait(20) or not files or 'id="diagram"' not in page:
    sys.exit("The installed demo does not work.")
print("The installed demo works.")
