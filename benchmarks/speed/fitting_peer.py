"""Fits GPyTorch's two-layer deep GP, one for each sensor in a batch. Runs in the peer's own environment.

Usage: python fitting_peer.py DATA.npz SETTINGS_JSON. Prints the held-out RMSE against CPU seconds.
"""

import json
import sys
import time
from dataclasses import dataclass

import gpytorch
import numpy as np
import torch
from gpytorch.distributions import MultivariateNormal
from gpytorch.models.deep_gps import DeepGP, DeepGPLayer
from gpytorch.variational import (
    CholeskyVariationalDistribution,
    NaturalVariationalDistribution,
    VariationalStrategy,
)

WIDTH, HIDDEN_INDUCING = 4, 50  # As in ours.
SCORE_EVERY = 10


@dataclass
class Settings:
    inducing: int
    rate: float
    natural_rate: float | None  # Of natural gradients for the last layer's q(U). Without it, Adam.
    components: int  # The outputs' principal axes that are fitted.
    batch: int
    steps: int


class Layer(DeepGPLayer):
    """Its outputs share one kernel and its inducing points, so each emulator factorizes one matrix."""

    def __init__(self, inducing, emulators, outputs, lengthscale, natural=False):
        kind = NaturalVariationalDistribution if natural else CholeskyVariationalDistribution
        posterior = kind(len(inducing), batch_shape=torch.Size([emulators, outputs]))
        points, shared = inducing.repeat(emulators, 1, 1, 1), torch.Size([emulators, 1])
        super().__init__(VariationalStrategy(self, points, posterior), inducing.shape[-1], None)
        self.kernel = gpytorch.kernels.RBFKernel(ard_num_dims=inducing.shape[-1], batch_shape=shared)
        self.kernel.lengthscale = lengthscale
        self.log_scale = torch.nn.Parameter(torch.zeros(emulators, outputs, 1))

    def forward(self, points):
        return MultivariateNormal(points.new_zeros(points.shape[:-1]), self.kernel(points))

    def marginals(self, points):
        """From [emulator, 1, point, dim] to a mean and a variance, each [emulator, output, point]."""
        values, scale = self(points, are_samples=True), self.log_scale.exp()
        return scale * values.mean, scale**2 * values.variance


class Emulators(DeepGP):
    """The hidden layer starts by passing its inputs on, as Salimbeni and Deisenroth advise."""

    def __init__(self, inputs, emulators, settings):
        super().__init__()
        padded = torch.nn.functional.pad(inputs[: settings.inducing], (0, WIDTH - inputs.shape[-1]))
        self.hidden = Layer(inputs[:HIDDEN_INDUCING], emulators, WIDTH, 0.7)
        self.last = Layer(padded, emulators, settings.components, 0.7, bool(settings.natural_rate))
        self.log_noise = torch.nn.Parameter(torch.full((emulators, settings.components, 1), -4.0))
        self.hidden.log_scale.data.fill_(-1.5)
        self(inputs[:2], draw=False)  # Sets q(U) to the prior.
        self.hidden.variational_strategy._variational_distribution.chol_variational_covar.data.mul_(0.01)

    def forward(self, inputs, draw):
        points = inputs.expand(len(self.log_noise), 1, -1, -1)
        mean, variance = self.hidden.marginals(points)
        values = mean + variance.sqrt() * torch.randn_like(mean) if draw else mean
        passed = torch.nn.functional.pad(points, (0, WIDTH - inputs.shape[-1]))
        return self.last.marginals(passed + values.mT[:, None])

    def loss(self, inputs, outputs, total):
        """The negative ELBO for each of `total` points, from one draw."""
        mean, variance = self(inputs, draw=True)
        misfit = ((outputs - mean) ** 2 + variance) / self.log_noise.exp() + self.log_noise
        kl = sum(layer.variational_strategy.kl_divergence().sum() for layer in (self.hidden, self.last))
        return 0.5 * misfit.mean(-1).sum() + kl / total


def learning_curve(data, settings):
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    centre, spread = data["inputs"].mean(axis=0), data["inputs"].std(axis=0)
    inputs, new = (torch.tensor((data[name] - centre) / spread).float() for name in ("inputs", "new_inputs"))
    level = data["outputs"].mean(axis=1, keepdims=True)
    left, sizes, axes = np.linalg.svd(data["outputs"] - level, full_matrices=False)
    kept, total = slice(settings.components), len(inputs)
    # Each component has unit variance, and each is weighed by its own noise.
    outputs = torch.tensor(left[..., kept].swapaxes(1, 2) * total**0.5).float()
    basis = sizes[:, kept, None] * axes[:, kept] / total**0.5

    model = Emulators(inputs, len(outputs), settings)
    natural = list(model.last.variational_parameters()) if settings.natural_rate else []
    plain = [each for each in model.parameters() if not any(each is other for other in natural)]
    optimizers = [torch.optim.Adam(plain, settings.rate, fused=True)]
    if natural:
        optimizers.append(gpytorch.optim.NGD(natural, total, settings.natural_rate))
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizers[0], settings.steps)
    seconds, curve = 0.0, []
    for step in range(1, settings.steps + 1):
        began, chosen = time.process_time(), torch.randperm(total)[: settings.batch]
        model.zero_grad()
        model.loss(inputs[chosen], outputs[..., chosen], total).backward()
        for optimizer in optimizers:
            optimizer.step()
        schedule.step()
        seconds += (time.process_time() - began) * (step > 1)  # The first step loads code.
        if step % SCORE_EVERY == 0:
            with torch.no_grad():
                predicted = model(new, draw=False)[0].mT.numpy() @ basis + level
            curve.append((seconds, float(np.sqrt(np.mean((predicted - data["new_outputs"]) ** 2)))))
    return curve


if __name__ == "__main__":
    torch.set_num_threads(1)
    with gpytorch.settings.debug(False):
        data, runs = dict(np.load(sys.argv[1])), json.loads(sys.argv[2])
        print(json.dumps([learning_curve(data, Settings(**run)) for run in runs]))
