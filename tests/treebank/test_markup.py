import pytest

from gibbsdep.treebank.markup import VisibleText


@pytest.mark.parametrize(
    ("source", "seen"),
    [
        ("Great.<o:p></o:p>", "Great."),
        ("<center>Big sale</center><CENTER>Buy</CENTER>", "Big sale|Buy"),
        ("here<wbr>in <source srcset=a><my-tag>now</my-tag>", "herein now"),
        ("One<p>Two<BR>Three", "One|Two|Three"),
        ("<noscript>Enable it</noscript><script>if (a<b) go()</script>Hi", "Hi"),
        ('It was cut <a href="http://x', "It was cut "),
        ("&lt;b&gt; &amp;amp; &#x41; &nosuch; AT&T", "<b> &amp; A &nosuch; AT&T"),
        ("The <title> tag. If a <p and q> b </sarcasm>", "The <title> tag. If a <p and q> b </sarcasm>"),
    ],
)
def test_what_a_reader_sees(source, seen):
    assert "|".join(filter(None, VisibleText(source).text.split("\n\n"))) == seen
