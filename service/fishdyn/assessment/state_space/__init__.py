"""A Bayesian state-space assessment, in which both the stock and the indices vary at random.

The stock takes one step in each period, and is then multiplied by a lognormal shock with a median
of 1, as `numerics.filtering` describes. The first state is the unfished one times the depletion and
such a shock. Each index is lognormal about q times the state that it follows, with the variance
sigma² + se². Every unknown has a lognormal prior, but for q, which is flat on its logarithm. For
Schaefer's model this is Meyer and Millar (1999), "BUGS in Bayesian stock assessments", Canadian
Journal of Fisheries and Aquatic Sciences 56, 1078-1087.

    priors      the default priors, for any model
    model       the joint density of the unknowns, the stock's path and the data
    mixture     the distribution from which the unknowns are proposed
    sampler     adaptive importance sampling
    posterior   equally likely draws, with their reference points
    residuals   each observation's error, as predicted from the earlier ones
    peels       refits without the last observations: the retrospective and the hindcast
    jackknife   refits with each index left out
    widening    a refit with wider priors
    projection  the risk of a constant catch

A *draw* is one value of every unknown, with a path of the stock.
"""
