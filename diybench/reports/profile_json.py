"""A profile for other programs to read. docs/profiling.md describes the fields."""

from __future__ import annotations

import json
from typing import Any

from diybench.emulator.outcome import Outcome
from diybench.emulator.profiling.results import Cost, InstructionCost, Profile
from diybench.runtime.image import with_callers

JSON_VERSION = 1


def render_json(profile: Profile, outcome: Outcome) -> str:
    document = {
        "version": JSON_VERSION,
        "cpu": profile.cpu,
        "status": outcome.status,
        "stopped": outcome.stop and outcome.stop.message,
        "instructions": profile.instructions,
        "cycles": profile.cycles,
        "functions": [
            {**function._asdict(), "inclusive": _cost(function.inclusive)}
            for function in profile.functions
        ],
        "lines": [line._asdict() for line in profile.lines],
        "code": [_instruction(cost) for cost in profile.code],
        "stacks": [
            {**stack._asdict(), "inclusive": _cost(stack.inclusive)} for stack in profile.stacks
        ],
        "mix": [share._asdict() for share in profile.mix],
        "branches": {"taken": profile.taken, "not_taken": profile.not_taken},
        "syscalls": profile.system_calls,
        "unmodelled": profile.unmodelled,
    }
    return json.dumps(document, indent=1) + "\n"


def _cost(cost: Cost | None) -> dict[str, int] | None:
    return None if cost is None else cost._asdict()


def _instruction(cost: InstructionCost) -> dict[str, Any]:
    source = [{"file": place.file, "line": place.line} for place in with_callers(cost.location)]
    fields = cost._asdict()
    del fields["file"], fields["location"]
    return {**fields, "source": source}
