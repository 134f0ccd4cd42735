"""A robot that lets `mcap serve` decide: it sends what it sees, and does what it is told."""

import json
import subprocess
import sys
from pathlib import Path

DOMAIN = Path(__file__).with_name("office.pl")
COMMAND = [sys.executable, "-m", "mcap", "serve", str(DOMAIN), "--playouts", "500"]

room, wet = "hall", {"lab", "kitchen"}

with subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
    while wet:
        state = [f"at({room})", *(f"wet({each})" for each in wet)]
        print(json.dumps({"state": state}), file=server.stdin, flush=True)
        answer = json.loads(server.stdout.readline())
        if "error" in answer:
            sys.exit(answer["error"])

        action = answer["action"]
        print(action)
        if action == "mop":
            wet.remove(room)
        elif action.startswith("go("):
            room = action.removeprefix("go(").removesuffix(")")

print("The office is dry.")
