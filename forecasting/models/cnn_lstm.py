"""CNN-LSTM, a rival in the PatchTSDD paper: a convolution finds short shapes, and an LSTM reads them in order."""

from torch import Tensor, nn

from forecasting.models.windowed import WindowModel, WindowSettings


class _Network(nn.Module):
    def __init__(self, horizon: int, width: int, layers: int) -> None:
        super().__init__()
        self.shapes = nn.Sequential(nn.Conv1d(1, width, 3, padding=1), nn.ReLU(), nn.MaxPool1d(2, ceil_mode=True))
        self.reader = nn.LSTM(width, width, layers, batch_first=True)
        self.head = nn.Linear(width, horizon)

    def forward(self, past: Tensor) -> Tensor:
        states, _ = self.reader(self.shapes(past[:, None]).transpose(1, 2))  # (window, lookback / 2, width)
        return self.head(states[:, -1])


class CnnLstm(WindowModel):
    def build(self, settings: WindowSettings) -> nn.Module:
        return _Network(self.recipe.horizon, settings.width, settings.layers)
