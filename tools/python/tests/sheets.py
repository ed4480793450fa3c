"""What the tests share."""

from pathlib import Path

import flong

REPOSITORY = Path(__file__).parents[3]
ENDLESS = "<xsl:template name='loop'><xsl:call-template name='loop'/></xsl:template>"


def text_of(declarations, output="method='text'"):
    """A stylesheet whose declarations begin on its second line."""
    return (
        "<xsl:stylesheet version='3.0' expand-text='yes' xmlns:xsl='http://www.w3.org/1999/XSL/Transform' "
        "xmlns:xs='http://www.w3.org/2001/XMLSchema' xmlns:f='urn:f' xmlns:py='urn:py' exclude-result-prefixes='#all'>"
        f"<xsl:output {output}/>\n{declarations}\n</xsl:stylesheet>"
    )


def sheet(declarations, **options):
    return flong.compile(text_of(declarations), **options)


def rule(body, declarations="", **options):
    return sheet(f"<xsl:template match='.'>{body}</xsl:template>{declarations}", **options)
