"""This module implements fast PMC, which runs PMC on merged Gaussians only.

See Komori, Kosaka, Yamamoto and Yamada, "Fast Parallel Model Combination Noise Adaptation".
"""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np

from kaldi_noisecomp.base.arrays import as_float32, blocks
from kaldi_noisecomp.base.settings import setting
from kaldi_noisecomp.compensation.composition.block import ROWS_AT_ONCE
from kaldi_noisecomp.compensation.composition.grouping import GroupingOptions, group_gaussians
from kaldi_noisecomp.compensation.environment.environment import Environment
from kaldi_noisecomp.io.kaldi.model import AcousticModel
from kaldi_noisecomp.model.gaussians.clustering import merge_gaussians

from .method import Method
from .pmc_integration import IntegrationOptions, PmcIntegration
from .pmc_logadd import LogAddOptions, PmcLogAdd
from .pmc_lognormal import PmcLogNormal
from .pmc_sampled import PmcSampled, SampledOptions

PMC_FORMS: dict[str, type[Method]] = {
    "pmc-logadd": PmcLogAdd,
    "pmc-lognormal": PmcLogNormal,
    "pmc-integration": PmcIntegration,
    "pmc-sampled": PmcSampled,
}


@dataclass(frozen=True)
class FastPmcOptions(GroupingOptions, LogAddOptions, IntegrationOptions, SampledOptions):
    """These options choose the clusters and the form of PMC, and include every form's options."""

    pmc: str = setting(
        "pmc-integration", "the PMC to run on the composites", choices=tuple(PMC_FORMS)
    )
    clusters: int = setting(1, "groups of Gaussians per state", low=1)


class FastPmc(Method):
    """This method runs PMC on one composite Gaussian per state, and moves its members to match."""

    Options = FastPmcOptions

    def prepare(self) -> None:
        """Group the Gaussians, and merge each group into a composite (section 3.2, steps 1-2)."""
        system, model, form = self.system, self.system.model, PMC_FORMS[self.options.pmc]
        self._labels = group_gaussians(
            system, self.options.clusters, self.options.clustering
        ).labels
        priors = system.gaussian_priors.astype(np.float64) + 1e-20
        means, variances = merge_gaussians(priors, model.means, model.variances, self._labels)
        self._offsets = model.means - means[self._labels]
        composites = AcousticModel(
            np.ones(len(means), "f4"), means, variances, np.arange(len(means) + 1)
        )
        composite_system = replace(
            system, model=composites, pdf_priors=as_float32(np.bincount(self._labels, priors))
        )
        # The composites have no transition model to find the silence pdfs by.
        vars(composite_system)["training_noise"] = system.training_noise
        options = form.Options(
            **{f.name: getattr(self.options, f.name) for f in fields(form.Options)}
        )
        self._pmc = form(composite_system, options)
        self.update = self._pmc.update

    def adapt(self, environment: Environment) -> AcousticModel:
        """Run PMC on the composites, and move each member with its composite (steps 3 and 4).

        For member m of composite c, μ̂ₘ = μ̂c + (μₘ - μc) σ̂c / σc and σ̂ₘ = σₘ σ̂c / σc.
        """
        noisy = self._pmc.adapt(environment)
        ratios = as_float32(noisy.variances / self._pmc.system.model.variances)
        model, spreads, centres = self.system.model, np.sqrt(ratios), as_float32(noisy.means)
        means, variances = np.empty((2, *model.means.shape), np.float32)
        for span in blocks(model.num_gaussians, ROWS_AT_ONCE):
            labels = self._labels[span]
            np.multiply(spreads.take(labels, axis=0), self._offsets[span], out=means[span])
            means[span] += centres.take(labels, axis=0)
            np.multiply(ratios.take(labels, axis=0), model.variances[span], out=variances[span])
        return self.updated(environment, means, variances)
