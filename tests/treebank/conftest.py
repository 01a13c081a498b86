import pytest

ROWS = """\
# newdoc
# sent_id = a
# text = Renée can't say "no", sir
1 Renée Renée PROPN NNP Number=Sing 4 nsubj 4:nsubj _
2-3 can't _ _ _ _ _ _ _ _
2 ca can AUX MD _ 4 aux 4:aux _
3 n't not PART RB Polarity=Neg 4 advmod 4:advmod _
4 say say VERB VB VerbForm=Inf 0 root 0:root _
5 " " PUNCT `` _ 6 punct 6:punct SpaceAfter=No
6 no no INTJ UH _ 4 obj 4:obj SpaceAfter=No
7 " " PUNCT '' _ 6 punct 6:punct SpaceAfter=No
8 , , PUNCT , _ 9 punct 9:punct _
9 sir sir NOUN NN Number=Sing 4 vocative 4:vocative _

# sent_id = b
# text = # ; _
1 # # SYM SYM bare|feats 0 root 0:root _
1.1 is be AUX VBZ _ _ _ 1:cop _
2 ; ; PUNCT : _ _ _ _ _
3 _ _ SYM SYM _ 1 _ 1:dep Gloss=a=b

# sent_id = c
1 Voilà voilà INTJ UH _ 0 root 0:root _

"""


@pytest.fixture(scope="session")
def clean():
    """Three sentences of flawless CoNLL-U, on lines 1, 15 and 22."""
    return "\n".join(line if line.startswith("#") else line.replace(" ", "\t") for line in ROWS.split("\n"))
