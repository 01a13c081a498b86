"""Other parsers' test LAS on the same files, measured once outside this script: see docs/benchmarks.md."""

PEERS = ("Prototype", "UDPipe", "TurboParser", "RBGParser")
PEER_LAS = {
    "ar_padt": (75.9,),
    "ca_ancora": (85.0,),
    "cs_cltt": (83.4,),
    "el_gdt": (88.9, 86.2, 87.6),
    "en_ewt": (87.9, 85.7),
    "es_conll06": (83.0,),
    "eu_conll07": (78.4, 72.7),
    "hu_szeged": (80.1, 76.8, 78.9, 78.8),
    "it_partut": (90.3,),
    "nl_lassysmall": (84.4,),
    "pt_bosque": (88.4,),
    "tr_imst": (67.7, 61.1, 67.1),
    "zh_gsd": (80.5,),
}
