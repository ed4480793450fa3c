<!-- Writes a technical manual of so many chapters: mixed content, lists, tables, references and index terms. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:f="urn:training" exclude-result-prefixes="#all" expand-text="yes">
  <xsl:param name="size" as="xs:integer" select="12"/>
  <xsl:output indent="yes" suppress-indentation="para title"/>
  <xsl:variable name="words" select="tokenize('valve pump the of seal rotor and gauge must be torque flange in a coolant
      check before bearing Überdruck manifold with every shaft is drain filter to relay 40°C housing')"/>

  <xsl:function name="f:pick" as="xs:integer">
    <xsl:param name="seed" as="xs:integer"/>
    <xsl:param name="range" as="xs:integer"/>
    <xsl:sequence select="($seed * 48271 + 11) mod 65521 mod $range + 1"/>
  </xsl:function>

  <xsl:function name="f:text" as="xs:string">
    <xsl:param name="seed" as="xs:integer"/>
    <xsl:param name="length" as="xs:integer"/>
    <xsl:sequence select="string-join(for $i in 1 to $length return $words[f:pick($seed + $i * $i, count($words))], ' ')"/>
  </xsl:function>

  <xsl:template name="xsl:initial-template">
    <manual xml:lang="en">
      <title>Service manual</title>
      <xsl:for-each select="1 to $size">
        <xsl:variable name="chapter" select="."/>
        <chapter id="c{.}">
          <title>{f:text(., 3)}</title>
          <xsl:for-each select="1 to 8">
            <topic id="t{$chapter}-{.}" level="{('basic', 'expert')[f:pick(current(), 2)]}">
              <title>{f:text($chapter * ., 4)}</title>
              <xsl:apply-templates select="(1 to 9) ! (. + 100 * current() + 1000 * $chapter)"/>
            </topic>
          </xsl:for-each>
        </chapter>
      </xsl:for-each>
    </manual>
  </xsl:template>

  <xsl:template match=".[. mod 7 = 0]" priority="2">
    <steps>
      <xsl:for-each select=". to . + 4"><step><para>{f:text(., 9)}.</para></step></xsl:for-each>
    </steps>
  </xsl:template>

  <xsl:template match=".[. mod 11 = 0]" priority="1">
    <table id="table{.}" columns="2* 1* 1*">
      <title>{f:text(., 2)}</title>
      <xsl:for-each select=". to . + 5">
        <row><cell>{f:text(., 2)}</cell><cell align="right">{f:pick(., 900)}</cell><cell>{f:pick(., 90) div 8}</cell></row>
      </xsl:for-each>
    </table>
  </xsl:template>

  <xsl:template match=".">
    <para>
      <xsl:text>{f:text(., 25)} </xsl:text>
      <part code="P-{f:pick(., 300)}">{f:text(. + 1, 2)}</part>
      <xsl:text> &amp; {f:text(. + 2, 12)} </xsl:text>
      <xsl:if test=". mod 3 = 0"><see target="t{f:pick(., $size)}-{f:pick(., 8)}"/></xsl:if>
      <xsl:if test=". mod 4 = 0"><term>{f:text(. + 3, 1)}</term></xsl:if>
      <xsl:if test=". mod 5 = 0"><note><para>{f:text(. + 4, 8)}</para></note></xsl:if>
    </para>
    <xsl:if test=". mod 13 = 0"><xsl:comment>to be reviewed</xsl:comment></xsl:if>
  </xsl:template>
</xsl:stylesheet>
