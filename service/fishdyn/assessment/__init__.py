"""Stock assessment: fitting a production model to catches and abundance indices.

The method is the observation-error estimator: the stock follows the model exactly under the
recorded catches, and all error lies in the indices (Polacheck, Hilborn and Punt 1993, "Fitting
surplus production models: comparing methods and measuring uncertainty", Canadian Journal of
Fisheries and Aquatic Sciences 50, 2597-2607).

A caller builds a `problem.FitProblem` and passes it to `fit.Fit`. That minimises the `likelihood`
of a `prediction` with the `optimiser`, within a `search_region`. `profiles` and `bootstrap` then
give the uncertainty of the fit, and `residual_tests` and `retrospective` test the model.

`state_space` takes the same problem, lets the stock vary at random too, and gives a posterior.

In this package an *index* is an abundance index: a series in proportion to a stock, such as the
catch per unit of effort. MSY is the maximum sustainable yield, and Bmsy and Fmsy are the biomass
and the fishing mortality that give it. Trial values often overflow or empty the stock, so call
everything here under `np.errstate(all="ignore")`.
"""
