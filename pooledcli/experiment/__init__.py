"""From a spec to points, trials, the store, a summary and a plot."""
