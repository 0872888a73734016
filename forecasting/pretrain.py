"""Make PatchTSDD's pretrained weights from simulated shops: python -m forecasting.pretrain"""

import argparse
import logging
import sys
from pathlib import Path

import torch

from forecasting.errors import HemcastError
from forecasting.models.patchtsdd import SHIPPED
from forecasting.models.patchtsdd.pretraining import Schedule, pretrain
from forecasting.training.devices import resolve_device

_PARTS = ("autoencoder", "time_stamps", "dilate")


def _main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--out", type=Path, default=SHIPPED, help="where the weights go")
    parser.add_argument("--checkpoint", type=Path, default=Path("pretraining.checkpoint"), help="resumed if it exists")
    parser.add_argument("--device", default="auto", help="cpu, cuda or auto")
    parser.add_argument(
        "--rounds",
        type=int,
        default=Schedule.rounds,
        help="each adds shops and steps",
    )
    parser.add_argument("--drills", type=int, default=0, help="further rounds, added to --rounds")
    parser.add_argument("--start", help="a file of weights to go on from, in place of random ones")
    parser.add_argument("--pace", type=float, default=Schedule.pace, help="a factor on the learning rates")
    parser.add_argument("--seed", type=int, default=Schedule.seed, help="of the shops and the first weights")
    parser.add_argument("--order", type=int, default=Schedule.order, help="a seed for the order of the windows")
    parser.add_argument("--without", choices=_PARTS, action="append", default=[], help="to measure a part's worth")
    given = parser.parse_args()

    logging.basicConfig(level=logging.INFO, format="%(message)s")
    torch.set_flush_denormal(True)  # attention leaves very small numbers, on which a CPU is many times slower
    parts = {part: part not in given.without for part in _PARTS}
    rounds = given.rounds + given.drills
    schedule = Schedule(rounds, seed=given.seed, order=given.order, pace=given.pace, start=given.start, **parts)
    try:
        pretrain(schedule, given.out, given.checkpoint, resolve_device(given.device))
    except HemcastError as error:
        print(error, file=sys.stderr)
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(_main())
