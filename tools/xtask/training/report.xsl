<!-- Reports on the manifest with XSLT 3.0: groups, sorts, typed functions, maps, regular expressions and JSON. -->
<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:map="http://www.w3.org/2005/xpath-functions/map" xmlns:m="urn:training:manifest" xmlns:b="urn:training:basic"
    xmlns:f="urn:training" exclude-result-prefixes="#all" expand-text="yes">
  <xsl:output method="xhtml" html-version="5"/>
  <xsl:key name="depot" match="m:Depot" use="@id"/>

  <xsl:function name="f:classes" as="attribute()?">
    <xsl:param name="node" as="element()"/>
    <xsl:param name="more" as="xs:string*"/>
    <xsl:variable name="all" as="xs:string*" select="distinct-values((lower-case(local-name($node)), $node/@status, $more))"/>
    <xsl:if test="exists($all)"><xsl:attribute name="class" select="sort($all)"/></xsl:if>
  </xsl:function>

  <xsl:template match="m:Manifest">
    <html xmlns="http://www.w3.org/1999/xhtml">
      <xsl:for-each-group select="m:Consignment" group-by="key('depot', m:Route/@from)/b:Country">
        <xsl:sort select="sum(current-group()/b:Total)" order="descending"/>
        <h2>{current-grouping-key()}: {count(current-group())}, at most {max(current-group()/m:Parcel/b:Weight)} kg</h2>
        <xsl:apply-templates select="current-group()">
          <xsl:sort select="b:Date"/>
          <xsl:with-param name="options" select="map { 'unit': 'kg', 'heavy': 30 }" tunnel="yes"/>
        </xsl:apply-templates>
      </xsl:for-each-group>
      <xsl:variable name="loads" select="fold-left(m:Consignment, map {}, function($loads, $it) {
          map:put($loads, string($it/m:Route/@to), sum(($loads($it/m:Route/@to), $it/m:Parcel/b:Weight))) })"/>
      <xsl:variable name="json" select="serialize($loads, map { 'method': 'json' })"/>
      <script>{map:size(parse-json($json))}</script>
    </html>
  </xsl:template>

  <xsl:template match="m:Consignment">
    <xsl:variable name="rows" as="element()*"><xsl:apply-templates select="m:Parcel"/></xsl:variable>
    <table xmlns="http://www.w3.org/1999/xhtml" id="{replace(b:ID, '^CN0*', 'c')}">
      <xsl:sequence select="f:classes(., if (count($rows) gt 2) then 'long' else ())"/>
      <caption>{format-date(b:Date, '[D] [MNn] [Y]')}</caption>
      <xsl:sequence select="$rows"/>
    </table>
  </xsl:template>

  <xsl:template match="m:Parcel[b:Weight > 45]"><hr/><xsl:next-match/></xsl:template>

  <xsl:template match="m:Parcel">
    <xsl:param name="options" as="map(*)" tunnel="yes"/>
    <tr xmlns="http://www.w3.org/1999/xhtml">
      <xsl:sequence select="f:classes(., 'heavy'[current()/b:Weight > $options?heavy])"/>
      <td>
        <xsl:analyze-string select="string-join(tokenize(b:Description), ' ')" regex="lot (\d+)">
          <xsl:matching-substring><b>{regex-group(1)}</b></xsl:matching-substring>
          <xsl:non-matching-substring>{.}</xsl:non-matching-substring>
        </xsl:analyze-string>
      </td>
      <td>{b:Weight} {$options?unit}</td>
      <td>{format-number(b:Charge * 1.2, '#,##0.00')}</td>
    </tr>
  </xsl:template>
</xsl:stylesheet>
