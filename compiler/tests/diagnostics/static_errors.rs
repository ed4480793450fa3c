//! The code of each static error.

use crate::support::{check, rule, transform};

#[test]
fn faults_in_declarations() {
    let cases = [
        ("<xsl:value-of select='1'/>", "XTSE0010"),
        ("<xsl:key name='k' use='1'/>", "XTSE0010"),
        ("<xsl:mode on-no-match='copy'/>", "XTSE0020"),
        ("<xsl:template name='xs:t'/>", "XTSE0080"),
        ("<xsl:template name='t' colour='red'/>", "XTSE0090"),
        ("<xsl:template name='t' version='three'/>", "XTSE0110"),
        ("words", "XTSE0120"),
        ("<xsl:template name='t' default-collation='urn:none'/>", "XTSE0125"),
        ("<data/>", "XTSE0130"),
        ("<xsl:include href='none.xsl'/><xsl:variable name='v' select='$from-there'/>", "XTSE0165"),
        ("<xsl:include href='main.xsl'/>", "XTSE0180"),
        ("<xsl:import href='main.xsl'/>", "XTSE0210"),
        ("<xsl:output>x</xsl:output>", "XTSE0260"),
        ("<xsl:strip-space elements='a'/><xsl:preserve-space elements='a'/>", "XTSE0270"),
        ("<xsl:template name='p:t'/>", "XTSE0280"),
        ("<xsl:template/>", "XTSE0500"),
        ("<xsl:template match='a' priority='1e1'/>", "XTSE0530"),
        ("<xsl:mode streamable='yes'/><xsl:mode streamable='no'/>", "XTSE0545"),
        ("<xsl:template match='a' mode='m m'/>", "XTSE0550"),
        ("<xsl:template name='t'><xsl:param name='p'/><xsl:param name='p'/></xsl:template>", "XTSE0580"),
        ("<xsl:variable name='v'/><xsl:param name='v'/>", "XTSE0630"),
        ("<xsl:variable name='v' select='$v'/>", "XPST0008"),
        ("<xsl:template name='t'/><xsl:template name='t'/>", "XTSE0660"),
        ("<xsl:attribute-set name='s' use-attribute-sets='s'/>", "XTSE0720"),
        ("<xsl:function name='g'/>", "XTSE0740"),
        ("<xsl:function name='f:g'><xsl:param name='p' select='1'/></xsl:function>", "XTSE0760"),
        ("<xsl:function name='f:g'/><xsl:function name='f:g'/>", "XTSE0770"),
        ("<xsl:namespace-alias stylesheet-prefix='p' result-prefix='f'/>", "XTSE0812"),
        ("<xsl:key name='k' match='a'/>", "XTSE1205"),
        ("<xsl:key name='k' match='a' use='1'/><xsl:key name='k' match='b' use='1' composite='1'/>", "XTSE1222"),
        ("<xsl:decimal-format digit='a'/><xsl:decimal-format digit='b'/>", "XTSE1290"),
        ("<xsl:decimal-format zero-digit='1'/>", "XTSE1295"),
        ("<xsl:decimal-format digit=','/>", "XTSE1300"),
        ("<xsl:output indent='yes'/><xsl:output indent='no'/>", "XTSE1560"),
        ("<xsl:output method='pdf'/>", "XTSE1570"),
        ("<xsl:output use-character-maps='m'/>", "XTSE1590"),
        ("<xsl:import-schema><a/></xsl:import-schema>", "XTSE0010"),
        ("<xsl:mode use-accumulators='a'/>", "XTSE3300"),
        ("<xsl:param name='p' static='yes' required='yes'/>", "XTDE0050"),
        ("<xsl:variable name='v' select='1'/><xsl:template name='t' use-when='$v'/>", "XPST0008"),
    ];
    check(&cases, |declarations| transform(declarations, "<a/>"));
}

#[test]
fn faults_in_instructions() {
    let cases = [
        ("<xsl:choose><xsl:otherwise/></xsl:choose>", "XTSE0010"),
        ("<a/><xsl:param name='p'/>", "XTSE0010"),
        ("<xsl:on-empty/><a/>", "XTSE0010"),
        ("<xsl:number start-at='one'/>", "XTSE0020"),
        ("<a b='{1'/>", "XTSE0350"),
        ("a}", "XTSE0370"),
        ("<xsl:variable name='v' select='1'>1</xsl:variable>", "XTSE0620"),
        ("<xsl:call-template name='t'/>", "XTSE0650"),
        ("<xsl:next-match><xsl:with-param name='p'/><xsl:with-param name='p'/></xsl:next-match>", "XTSE0670"),
        ("<a xsl:use-attribute-sets='s'/>", "XTSE0710"),
        ("<a xsl:name='s'/>", "XTSE0805"),
        ("<a xsl:exclude-result-prefixes='p'/>", "XTSE0808"),
        ("<a xsl:exclude-result-prefixes='#default'/>", "XTSE0809"),
        ("<xsl:number value='1' level='any'/>", "XTSE0975"),
        ("<xsl:perform-sort><xsl:sort/><xsl:sort stable='no'/></xsl:perform-sort>", "XTSE1017"),
        ("<xsl:for-each-group select='1'/>", "XTSE1080"),
        ("<xsl:analyze-string select='1' regex='a'/>", "XTSE1130"),
        ("<a xsl:type='xs:whole'/>", "XTSE1520"),
        ("<xsl:iterate select='1'><xsl:break/><a/></xsl:iterate>", "XTSE3120"),
        (
            "<xsl:iterate select='1'><xsl:next-iteration><xsl:with-param name='p'/></xsl:next-iteration></xsl:iterate>",
            "XTSE3130",
        ),
        ("<xsl:try select='1'>1<xsl:catch/></xsl:try>", "XTSE3140"),
        ("<xsl:iterate select='1'><xsl:param name='p' as='item()'/></xsl:iterate>", "XTSE3520"),
        ("<a><xsl:variable name='v'/></a>{$v}", "XPST0008"),
    ];
    check(&cases, |body| transform(&rule(body), "<a/>"));
}
