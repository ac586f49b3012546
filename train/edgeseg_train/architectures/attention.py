"""Attention over time, spelled out in plain operators so that it exports with any batch size."""

from torch import Tensor, nn


class SelfAttention(nn.Module):
    """Maps batch × time × width to the same. Windows in a batch never see each other."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        if width % heads:
            raise ValueError(f"a width of {width} does not divide into {heads} heads")
        self.heads = heads
        self.query, self.key, self.value, self.out = (nn.Linear(width, width) for _ in range(4))

    def forward(self, x: Tensor) -> Tensor:
        steps, width = x.shape[1:]
        query, key, value = (
            project(x).reshape(-1, steps, self.heads, width // self.heads).transpose(1, 2)
            for project in (self.query, self.key, self.value)
        )
        mixed = nn.functional.scaled_dot_product_attention(query, key, value)
        result: Tensor = self.out(mixed.transpose(1, 2).reshape(-1, steps, width))
        return result


class TransformerLayer(nn.Module):
    def __init__(self, width: int, heads: int, hidden: int, dropout: float) -> None:
        super().__init__()
        self.attention = SelfAttention(width, heads)
        self.feed_forward = nn.Sequential(nn.Linear(width, hidden), nn.ReLU(), nn.Linear(hidden, width))
        self.norms = nn.ModuleList(nn.LayerNorm(width) for _ in range(2))
        self.dropout = nn.Dropout(dropout)

    def forward(self, x: Tensor) -> Tensor:
        for branch, norm in zip((self.attention, self.feed_forward), self.norms, strict=True):
            x = norm(x + self.dropout(branch(x)))
        return x
