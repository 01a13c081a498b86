"""The recipes riedel2006, corro2016 and martins2009 share one online linear learner."""
