"""Λ₁ and Λ₁*², in logs: the constants of the density and of its variance.

Λ₁ is the measure of the k-tuples of diameter at most 1 that hold the origin. Λ₁*² is the integral,
over the first point of a tuple, of the squared measure of the others.
"""

import math
from functools import lru_cache

import numpy as np

from ldexplorer._base.jit import Floats

# scipy.special takes longer to import than a small table takes to cluster, so lens depth does
# without it. These are its values of ``integrated_pair_variance``, by the number of columns.
_LENS_VARIANCES = {
    1: -0.40546300861294604,
    2: 0.5210430612928061,
    3: 0.9733342337098101,
    4: 1.0705549231334759,
    5: 0.8824374791092833,
}


def log_ball_volume(p: int) -> float:
    return p / 2 * math.log(math.pi) - math.lgamma(p / 2 + 1)


@lru_cache(256)
def log_cap_share(p: int, beta: float) -> float:
    """The log of the share of either ball of a β-skeleton's region that lies in the other."""
    a, x = (p + 1) / 2, 1 - ((beta - 1) / beta) ** 2
    if beta < 2:
        from scipy.special import betainc

        if (share := float(betainc(a, 0.5, x))) > 1e-280:
            return math.log(share)
    # The incomplete beta function's series. In logs, thousands of dimensions do not underflow it.
    terms = np.arange(200 if beta >= 2 else 100_000)
    series = 1 + np.cumprod(x * (a + 0.5 + terms) / (a + 1 + terms)).sum()
    log_beta = math.lgamma(a) + math.lgamma(0.5) - math.lgamma(a + 0.5)
    return a * math.log(x) + math.log(series * math.sqrt(1 - x) / a) - log_beta


def _log_cone_share(p: int, cosines: Floats) -> Floats:
    """The log of the share of directions whose cosine with an axis is at least each value ≥ 0."""
    from scipy.special import betainc, betaln

    if p == 1:
        return np.where(cosines <= 1, -math.log(2), -np.inf)
    a, x = (p - 1) / 2, np.maximum(0.0, 1 - cosines**2)
    share = betainc(a, 0.5, x)
    # Where the share underflows, the first term of its expansion is close.
    tail = a * np.log(x) - np.log(a * cosines) - betaln(a, 0.5)
    return np.where(share > 1e-280, np.log(share), tail) - math.log(2)


def log_pair_variance(p: int, beta: float) -> float:
    """log Λ₁*² of the β-skeleton."""
    known = beta == 2 and p in _LENS_VARIANCES
    return _LENS_VARIANCES[p] if known else integrated_pair_variance(p, beta)


@lru_cache(256)
def integrated_pair_variance(p: int, beta: float) -> float:
    """log Λ₁*² of the β-skeleton, by quadrature.

    A point at t pair lengths from one end is held where its cosine with the pair lies between two
    bounds. With h(t) the share of such directions and G(r) = ∫_r p t^(-p-1) h(t) dt, the other
    ends have measure V r^p G(r).
    """
    from scipy.special import logsumexp

    reach = max(1.0, math.sqrt(beta / 2))
    edges = np.linspace(0, 1, min(200_000, 3000 + 20 * p)) ** 2 * (1 + math.log(reach) + 14 / p)
    log_t, log_steps = math.log(reach) - (edges[1:] + edges[:-1]) / 2, np.log(p * np.diff(edges))
    t = np.exp(log_t)
    with np.errstate(divide="ignore", invalid="ignore"):
        far = ((beta - 1) / t - t) / np.float64(beta - 2)
        log_h = _log_cone_share(p, np.maximum(t / beta, far) if beta < 2 else t / beta)
        if beta > 2:
            log_h += np.log1p(-np.exp(np.minimum(0.0, _log_cone_share(p, far) - log_h)))
    terms = log_h - p * log_t + log_steps
    through = np.logaddexp.accumulate(terms)
    log_g = np.logaddexp(through, np.append(-np.inf, through[:-1])) - math.log(2)
    return 3 * log_ball_volume(p) + float(logsumexp(3 * p * log_t + 2 * log_g + log_steps))


def _random_simplices(p: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Squared edge lengths of simplices, shape (m, p + 1, p + 1), and the logs of their weights.

    The weights sum to the share of the unit cube of squared lengths that simplices fill. In many
    dimensions only nearly regular ones exist, so lengths are drawn near 1.
    """
    size, upper = max(16, min(60_000, 1_000_000 // p**2)), np.triu_indices(p + 1, 1)
    rate = max(0.01, 2 * math.sqrt(p) - 3)
    while True:
        mass = -math.expm1(-rate)
        shortfalls = -np.log1p(-mass * generator.random((size, len(upper[0])))) / rate
        squared = np.zeros((size, p + 1, p + 1))
        squared[:, upper[0], upper[1]] = squared[:, upper[1], upper[0]] = 1 - shortfalls
        gram = squared[:, :1, 1:] + squared[:, 1:, :1] - squared[:, 1:, 1:]
        real = np.linalg.eigvalsh(gram)[:, 0] > 0
        if real.mean() > 0.05:
            log_weights = (rate * shortfalls[real] + math.log(mass / rate)).sum(1)
            return squared[real], log_weights - math.log(size)
        rate *= 1.2


@lru_cache(64)
def log_simplex_constants(p: int) -> tuple[float, float]:
    """log Λ₁ and log Λ₁*² of simplicial depth, by seeded Monte Carlo.

    A simplex's volume cancels the Jacobian from its vertices to its squared edge lengths, so Λ₁ is
    a multiple of the share of those that make a simplex: 5/6 in the plane. Λ₁*² / Λ₁² is the mean
    of 1 / (V max(R, R')^p), for two distances from a vertex to a uniform point of the far facet.
    """
    from scipy.special import gammaln, logsumexp, multigammaln

    generator = np.random.default_rng(0)
    squared, log_weights = _random_simplices(p, generator)
    log_share = float(logsumexp(log_weights))
    log_jacobian = p * p / 2 * math.log(math.pi) - p * (p - 1) / 2 * math.log(2)
    log_constant = log_jacobian - multigammaln(p / 2, p) - gammaln(p + 1)
    log_constant += math.log(5 / 6) if p == 2 else log_share

    mixes = generator.exponential(size=squared.shape) * (1 - np.eye(p + 1))
    mixes /= mixes.sum(2, keepdims=True)
    reaches = ((squared - mixes @ squared / 2) * mixes).sum(2).ravel()
    order = np.argsort(reaches)
    shares = np.repeat(np.exp(log_weights - log_share) / (p + 1), p + 1)[order]
    largest = shares * (2 * np.cumsum(shares) - shares)
    log_ratio = logsumexp(-p / 2 * np.log(reaches[order]), b=largest) - log_ball_volume(p)
    return float(log_constant), float(2 * log_constant + log_ratio)
