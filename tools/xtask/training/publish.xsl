<!-- Publishes the manual as HTML, in the manner of large XSLT 1.0 frameworks: modes, helpers, keys and fragments. -->
<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:exsl="http://exslt.org/common"
    xmlns:l="urn:training:labels" exclude-result-prefixes="exsl l">
  <xsl:output method="html" encoding="ISO-8859-1"/>
  <xsl:strip-space elements="manual chapter topic steps step table row note"/>
  <xsl:param name="audience" select="'all'"/>
  <xsl:param name="numbered" select="1"/>
  <xsl:key name="id" match="*[@id]" use="@id"/>
  <xsl:key name="term" match="term" use="normalize-space()"/>
  <xsl:attribute-set name="cell"><xsl:attribute name="valign">top</xsl:attribute></xsl:attribute-set>
  <l:labels lang="en">
    <l:label for="chapter" text="Chapter %n. %t"/>
    <l:label for="topic" text="%n %t"/>
    <l:label for="table" text="Table %n: %t"/>
  </l:labels>

  <xsl:template match="/">
    <html>
      <head><title><xsl:value-of select="*/title"/></title></head>
      <body>
        <ul><xsl:apply-templates select="*/chapter" mode="contents"/></ul>
        <xsl:apply-templates select="*/*[not(self::title)]"/>
        <xsl:for-each select="//term[generate-id() = generate-id(key('term', normalize-space())[1])]">
          <xsl:sort select="translate(., 'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz')"/>
          <p>
            <xsl:value-of select="."/>
            <xsl:for-each select="key('term', normalize-space())">
              <xsl:text>, </xsl:text>
              <xsl:apply-templates select="ancestor::topic[1]" mode="number"/>
            </xsl:for-each>
          </p>
        </xsl:for-each>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="chapter | topic" mode="contents">
    <li>
      <xsl:call-template name="link"/>
      <xsl:if test="topic"><ul><xsl:apply-templates select="topic" mode="contents"/></ul></xsl:if>
    </li>
  </xsl:template>

  <xsl:template match="chapter | topic">
    <xsl:if test="$audience = 'all' or not(@level) or @level = $audience">
      <div>
        <xsl:call-template name="common"/>
        <xsl:element name="h{count(ancestor::*) + 1}"><xsl:call-template name="heading"/></xsl:element>
        <xsl:apply-templates/>
        <xsl:if test="self::topic"><xsl:apply-templates select=".//note" mode="notes"/></xsl:if>
      </div>
    </xsl:if>
  </xsl:template>

  <xsl:template match="title"/>
  <xsl:template match="steps"><ol><xsl:apply-templates/></ol></xsl:template>
  <xsl:template match="step"><li><xsl:apply-templates/></li></xsl:template>
  <xsl:template match="step/para[1]" priority="1"><xsl:apply-templates/></xsl:template>
  <xsl:template match="term"><a name="{generate-id()}"/></xsl:template>
  <xsl:template match="part[@code]"><b title="{@code}"><xsl:apply-templates/></b></xsl:template>
  <xsl:template match="note"><sup><xsl:number level="any" from="chapter" format="a"/></sup></xsl:template>
  <xsl:template match="note" mode="notes"><small><xsl:apply-templates/></small></xsl:template>

  <xsl:template match="para">
    <xsl:variable name="content"><xsl:apply-templates/></xsl:variable>
    <p>
      <xsl:call-template name="common"/>
      <xsl:choose>
        <xsl:when test="exsl:node-set($content)/div"><xsl:copy-of select="exsl:node-set($content)/div/node()"/></xsl:when>
        <xsl:when test="string-length($content) &gt; 0"><xsl:copy-of select="$content"/></xsl:when>
      </xsl:choose>
    </p>
  </xsl:template>

  <xsl:template match="see">
    <xsl:call-template name="link"><xsl:with-param name="to" select="key('id', @target)[1]"/></xsl:call-template>
  </xsl:template>

  <xsl:template match="table">
    <table border="1">
      <caption><xsl:call-template name="heading"/></caption>
      <xsl:call-template name="columns"><xsl:with-param name="list" select="concat(@columns, ' ')"/></xsl:call-template>
      <xsl:for-each select="row">
        <tr class="r{position() mod 2}"><xsl:apply-templates/></tr>
      </xsl:for-each>
      <tr><td colspan="{count(row[1]/cell)}"><xsl:value-of select="format-number(sum(row/cell[2]), '#,##0')"/></td></tr>
    </table>
  </xsl:template>

  <xsl:template match="cell">
    <td xsl:use-attribute-sets="cell" headers="h{count(preceding-sibling::cell) + 1}">
      <xsl:copy-of select="@align"/>
      <xsl:apply-templates/>
    </td>
  </xsl:template>

  <xsl:template match="chapter" mode="number"><xsl:number format="1"/></xsl:template>
  <xsl:template match="topic" mode="number"><xsl:number level="multiple" count="chapter | topic" format="1.1"/></xsl:template>
  <xsl:template match="*" mode="number"><xsl:number level="any"/></xsl:template>

  <xsl:template name="common">
    <xsl:param name="class" select="local-name()"/>
    <xsl:param name="node" select="."/>
    <xsl:if test="$class != ''"><xsl:attribute name="class"><xsl:value-of select="$class"/></xsl:attribute></xsl:if>
    <xsl:if test="$node/@id or $node/@xml:id">
      <xsl:attribute name="id"><xsl:value-of select="($node/@id | $node/@xml:id)[1]"/></xsl:attribute>
    </xsl:if>
  </xsl:template>

  <xsl:template name="link">
    <xsl:param name="to" select="."/>
    <a href="#{$to/@id}"><xsl:for-each select="$to"><xsl:call-template name="heading"/></xsl:for-each></a>
  </xsl:template>

  <xsl:template name="heading">
    <xsl:variable name="lang" select="ancestor-or-self::*[@xml:lang][1]/@xml:lang"/>
    <xsl:call-template name="fill">
      <xsl:with-param name="form" select="document('')/*/l:labels[@lang = $lang]/l:label[@for = name(current())]/@text"/>
      <xsl:with-param name="number">
        <xsl:if test="$numbered != 0"><xsl:apply-templates select="." mode="number"/></xsl:if>
      </xsl:with-param>
    </xsl:call-template>
  </xsl:template>

  <xsl:template name="fill">
    <xsl:param name="form" select="''"/>
    <xsl:param name="number"/>
    <xsl:choose>
      <xsl:when test="contains($form, '%')">
        <xsl:variable name="rest" select="substring-after($form, '%')"/>
        <xsl:value-of select="substring-before($form, '%')"/>
        <xsl:choose>
          <xsl:when test="starts-with($rest, 'n')"><xsl:copy-of select="$number"/></xsl:when>
          <xsl:otherwise><xsl:apply-templates select="title/node()"/></xsl:otherwise>
        </xsl:choose>
        <xsl:call-template name="fill">
          <xsl:with-param name="form" select="substring($rest, 2)"/>
          <xsl:with-param name="number" select="$number"/>
        </xsl:call-template>
      </xsl:when>
      <xsl:otherwise><xsl:value-of select="$form"/></xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <xsl:template name="columns">
    <xsl:param name="list"/>
    <xsl:if test="normalize-space($list)">
      <col width="{round(100 * substring-before($list, '*') div 4)}%"/>
      <xsl:call-template name="columns"><xsl:with-param name="list" select="substring-after($list, ' ')"/></xsl:call-template>
    </xsl:if>
  </xsl:template>
</xsl:stylesheet>
