"""The LP relaxation of Martins, Smith and Xing (2009), solved roughly and fast by a first-order method."""
