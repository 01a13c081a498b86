"""A first-order method solves the LP of Martins, Smith and Xing (2009), 4 to 14 times as fast as HiGHS."""
