"""Losses and scores for labels that are bit sets of allowed classes."""

import torch
from torch import Tensor

from edgeseg.models.description import (
    EARLY_DELAY,
    EARLY_OUTPUTS,
    LABEL_DELAY,
    TRIGGER_DELAY,
    ModelDescription,
)
from edgeseg_train.recipe import LossSection
from edgeseg_train.training_data.labels import ANY_QRS, NOT_QRS


def _membership(allowed: Tensor, classes: int) -> Tensor:
    """Bit sets as booleans, with the classes on axis 1."""
    bits = (1 << torch.arange(classes, device=allowed.device)).to(allowed.dtype)
    return (allowed.unsqueeze(1) & bits.view(-1, *[1] * (allowed.dim() - 1))) > 0


def set_loss(logits: Tensor, allowed: Tensor, options: LossSection) -> Tensor:
    """Cross-entropy or focal loss of the probability given to the allowed classes together.

    An unlabelled sample allows every class, so it adds neither loss nor gradient.
    """
    member = _membership(allowed, logits.shape[-1])
    by_class = logits.float().movedim(-1, 1).contiguous()  # reductions over a short last axis are slow
    weights = (by_class - by_class.amax(dim=1, keepdim=True).detach()).clamp(min=-60).exp()
    probability = (weights * member).sum(dim=1) / weights.sum(dim=1)
    loss = -probability.log()
    if options.kind == "focal":
        loss = options.alpha * (1 - probability).clamp(min=1e-8) ** options.gamma * loss
    if options.class_weights:
        class_weights = loss.new_tensor(options.class_weights)
        loss = loss * (member.movedim(1, -1) * class_weights).sum(dim=-1) / member.sum(dim=1)
    return loss.sum() / (~member.all(dim=1)).sum().clamp(min=1)


def labels_of(outputs: Tensor, allowed: Tensor, description: ModelDescription) -> tuple[Tensor, Tensor]:
    """The logits of the classes, and the labels that they are about. An incremental model's come late."""
    if not description.is_incremental:
        return outputs, allowed
    return outputs[:, LABEL_DELAY:, :-EARLY_OUTPUTS], allowed[:, :-LABEL_DELAY]


def total_loss(
    outputs: Tensor, allowed: Tensor, description: ModelDescription, options: LossSection
) -> Tensor:
    loss = set_loss(*labels_of(outputs, allowed, description), options)
    if description.is_incremental:
        for index, delay in enumerate((EARLY_DELAY, TRIGGER_DELAY), start=-EARLY_OUTPUTS):
            loss = loss + _qrs_loss(outputs[:, delay:, index], allowed[:, :-delay])
    return loss


def departure(outputs: Tensor, former: Tensor) -> Tensor:
    """How far a network's logits have moved from its former ones."""
    return torch.nn.functional.smooth_l1_loss(outputs.float(), former.float())


def _qrs_loss(log_odds: Tensor, allowed: Tensor) -> Tensor:
    """Cross-entropy, over the samples that surely are in a QRS or surely are not."""
    sign = ((allowed & NOT_QRS) > 0).float() - ((allowed & ANY_QRS) > 0).float()
    is_sure = sign.abs()
    return (torch.nn.functional.softplus(sign * log_odds.float()) * is_sure).sum() / is_sure.sum().clamp(
        min=1
    )


def confusion(logits: Tensor, allowed: Tensor) -> Tensor:
    """Counts by true and predicted class, over the outputs that have exactly one true class."""
    classes = logits.shape[-1]
    true_class = torch.full((256,), classes, device=allowed.device)
    true_class[1 << torch.arange(classes)] = torch.arange(classes, device=allowed.device)
    cells = true_class[allowed.long()] * classes + logits.argmax(dim=-1)
    return torch.bincount(cells.flatten(), minlength=(classes + 1) * classes).view(-1, classes)[:classes]
