"""These decoders solve an integer linear program (ILP) with HiGHS."""
