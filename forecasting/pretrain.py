"""Make PatchTSDD's pretrained weights from simulated shops: python -m forecasting.pretrain"""

import argparse
import logging
import sys
from pathlib import Path

import torch

from forecasting.errors import HemcastError
from forecasting.models._pretrained.pretraining import Schedule, pretrain
from forecasting.models._pretrained.weights import SHIPPED
from forecasting.training.devices import resolve_device

_PARTS = ("autoencoder", "time_stamps", "dilate")


def _main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--out", type=Path, default=SHIPPED, help="where the weights go")
    parser.add_argument("--checkpoint", type=Path, default=Path("pretraining.checkpoint"), help="resumed if it exists")
    parser.add_argument("--device", default="auto", help="cpu, cuda or auto")
    parser.add_argument("--rounds", type=int, default=Schedule.rounds, help="each simulates new shops and trains")
    parser.add_argument("--drills", type=int, default=Schedule.drills, help="further rounds, on rare events")
    parser.add_argument("--seed", type=int, default=Schedule.seed, help="of the shops and the first weights")
    parser.add_argument("--without", choices=_PARTS, action="append", default=[], help="to measure a part's worth")
    given = parser.parse_args()

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.set_flush_denormal(True)  # attention leaves very small numbers, on which a CPU is many times slower
    schedule = Schedule(given.rounds, given.drills, seed=given.seed, **dict.fromkeys(given.without, False))
    try:
        pretrain(schedule, given.out, given.checkpoint, resolve_device(given.device))
    except HemcastError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(_main())
