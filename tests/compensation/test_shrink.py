"""Lee and Wang."""

import numpy as np
import pytest
from paper import F_STAR, assert_close, spectrum
from scipy.special import logsumexp

from kaldi_noisecomp import Adapter

pytestmark = pytest.mark.quick

TYPES = ["1", "2", "3", "4", "M1", "M3"]


def adapted_mean(kind, c, d, factor, delta_factor, second_factor):
    """Section II and the modified types; `d` holds both orders of deltas."""
    scale = {"2": 1, "4": second_factor, "M1": 0.5 + 0.5 * factor, "M3": 0.5 + 0.5 * factor}
    d = scale.get(kind, factor) * d
    if kind in ("1", "M1"):
        d = d + np.concatenate([delta_factor * c, np.zeros(13)])
    return np.concatenate([factor * c, d])


def bilinear(frame, environment):
    noisy, noise = spectrum(frame).sum(), spectrum(environment.noise_mean).sum()
    r = np.log(max(noisy - noise, 1e-6 * noisy) / noisy)
    return (0.35 * r - 0.005) / (r - 0.005)


def best_fit(kind, c, d, delta_factor, frame, variances):
    """The minimum of Eq. 7, which Eq. 10-12 give in closed form."""
    origin = adapted_mean(kind, c, d, 0, delta_factor, 0)
    lines = [
        adapted_mean(kind, c, d, *at) - origin
        for at in ((1, delta_factor, 0), (0, delta_factor, 1))
    ]
    weights = variances**-0.5
    return np.linalg.lstsq(
        np.transpose(lines) * weights[:, None], (frame - origin) * weights, rcond=None
    )[0]


@pytest.mark.parametrize("toward", ["noise", "zero"])
@pytest.mark.parametrize("rule", ["best-fit", "bilinear"])
@pytest.mark.parametrize("kind", TYPES)
def test_likelihoods_against_a_slow_loop(kind, rule, toward, deltas, environment, speech):
    adapter = Adapter(deltas, "shrink", shrink_type=kind, shrink_factor=rule, shrink_toward=toward)
    scores, model = adapter.log_likelihoods(speech[0], environment), deltas.final.model
    statics = environment.normalisation.apply(speech[0])
    inputs, target = deltas.front_end.model_input(statics), environment.noise_mean.astype(float)
    if toward == "zero":
        target[1:] = -environment.normalisation.offset[1:]
    for time, pdf in ((10, 0), (45, 20), (90, 51)):
        frame = inputs[time] - np.concatenate([target, np.zeros(26)])
        members, terms = range(*model.pdf_offsets[pdf : pdf + 2]), []
        delta_energy = sum(
            model.weights[g] * (F_STAR @ model.means[g, 13:26]).mean() for g in members
        )
        for g in members:
            c, d = model.means[g, :13] + environment.channel - target, model.means[g, 13:]
            if rule == "bilinear":
                factor = second = bilinear(statics[time], environment)
                delta_factor = (
                    sum(k * bilinear(statics[time + k], environment) for k in range(-2, 3)) / 10
                )
            else:
                delta_factor = 0.075 * delta_energy
                factor, second = best_fit(kind, c, d, delta_factor, frame, model.variances[g])
            error = frame - adapted_mean(kind, c, d, factor, delta_factor, second)
            costs = error**2 / model.variances[g] + np.log(2 * np.pi * model.variances[g])
            terms.append(np.log(model.weights[g]) - costs.sum() / 2)
        assert_close(scores[time, pdf], logsumexp(terms), 5e-4)


def test_the_fixed_model_shrinks_weak_gaussians_most(deltas, environment):
    clean = deltas.final.model.means[:, :13] + environment.channel - environment.noise_mean
    adapted = Adapter(deltas, "shrink", shrink_factor="bilinear").adapt(environment)
    factors = ((adapted.means[:, :13] - environment.noise_mean) * clean).sum(1) / np.square(
        clean
    ).sum(1)
    powers = np.array(
        [spectrum(mean).sum() for mean in deltas.final.model.means[:, :13] + environment.channel]
    )
    assert factors.min() > 0.349 and factors.max() <= 1
    assert (np.diff(factors[np.argsort(powers)]) > -1e-4).all()


def test_adapt_says_that_it_approximates(recipe, cli):
    assert "nearest fixed model" in cli("adapt", "--method", "shrink", "tri1", "noisy", "out").err
