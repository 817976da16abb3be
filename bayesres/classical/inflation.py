from bayesres.risk.restating import restate_inflation as restate_inflation
