"""Learns four firms' unit costs from their outputs in markets of different sizes, with JAX."""

import jax
import numpy as np
import scipy.optimize

import semistar
import semistar.jax

jax.config.update("jax_enable_x64", True)


def marginal_losses(x: jax.Array, costs: jax.Array, intercept: jax.Array) -> jax.Array:
    return costs - (intercept - x.sum()) + x


equilibrium = semistar.jax.solution_map(marginal_losses, np.zeros(4), semistar.Box(0, 25))
outputs = jax.vmap(equilibrium, in_axes=(None, 0))

random = np.random.default_rng(0)
intercepts = random.uniform(40, 160, 60)
observed = outputs(np.array([10.0, 15, 20, 35]), intercepts) + random.normal(0, 0.2, (60, 4))

misfit = jax.jit(jax.value_and_grad(lambda costs: ((outputs(costs, intercepts) - observed) ** 2).mean()))
fit = scipy.optimize.minimize(misfit, np.full(4, 20.0), jac=True, method="L-BFGS-B")
print("unit costs:", fit.x.round())
