"""The recipes riedel2006, martins2009 and corro2016: linear models with scores and no probabilities."""
