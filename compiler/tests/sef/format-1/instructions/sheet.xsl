<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
  xmlns:err="http://www.w3.org/2005/xqt-errors" xmlns:host="urn:host" xmlns:n="urn:notes">
  <xsl:output name="plain" omit-xml-declaration="yes" indent="yes" use-character-maps="signs"/>
  <xsl:character-map name="signs"><xsl:output-character character="§" string="(section)"/></xsl:character-map>
  <xsl:strip-space elements="*"/>
  <xsl:attribute-set name="marked"><xsl:attribute name="mark" select="name()"/></xsl:attribute-set>

  <xsl:template match="/shop">
    <xsl:result-document format="plain" indent="{if (shelf) then 'yes' else 'no'}">
      <out>
        <nodes xsl:use-attribute-sets="marked" ids="{shelf/@id}">
          <xsl:namespace name="p" select="'urn:' || name()"/>
          <xsl:attribute name="{name(*[1])}" namespace="urn:a" select="1 to 3" separator="-"/>
          <xsl:element name="{author[1]/@id}">§</xsl:element>
          <xsl:comment select="author"/>
          <xsl:processing-instruction name="count" select="count(*)"/>
          <raw><xsl:value-of select="'&lt;i/>'" disable-output-escaping="yes"/></raw>
          <xsl:copy select="author[2]" use-attribute-sets="marked" copy-namespaces="no">copied</xsl:copy>
          <xsl:copy-of select="//n:note"/>
          <xsl:variable name="tree"><a/><b/></xsl:variable>
          <tree>{$tree/*/name()}</tree>
        </nodes>
        <map>
          <xsl:variable name="names" as="map(*)">
            <xsl:map>
              <xsl:for-each select="author"><xsl:map-entry key="string(@id)" select="string()"/></xsl:for-each>
            </xsl:map>
          </xsl:variable>
          <xsl:value-of select="$names?bo"/>
        </map>
        <sorted>
          <xsl:perform-sort select="//price/string()">
            <xsl:sort select="." data-type="number" order="descending"/>
          </xsl:perform-sort>
        </sorted>
        <groups>
          <xsl:for-each-group select="//book" group-by="@by">
            <xsl:sort select="current-grouping-key()" order="descending"/>
            <by key="{current-grouping-key()}">{current-group()/@id}</by>
          </xsl:for-each-group>
          <xsl:for-each-group select="//book" group-adjacent="@year"><adjacent>{current-group()/@id}</adjacent></xsl:for-each-group>
          <xsl:for-each-group select="*" group-starting-with="shelf"><starting>{current-group()/@id}</starting></xsl:for-each-group>
          <xsl:for-each-group select="*" group-ending-with="author"><ending>{current-group()/@id}</ending></xsl:for-each-group>
        </groups>
        <analyzed>
          <xsl:analyze-string select="(//price)[1]" regex="(\d)(\d)">
            <xsl:matching-substring>{regex-group(2)}{regex-group(1)}</xsl:matching-substring>
            <xsl:non-matching-substring>[{.}]</xsl:non-matching-substring>
          </xsl:analyze-string>
        </analyzed>
        <xsl:for-each select="//book">
          <number>
            <xsl:number format="a "/>
            <xsl:number level="multiple" count="shelf | book" format="1.i "/>
            <xsl:number level="any" from="shop" format="w "/>
            <xsl:number value="@year" grouping-separator="'" grouping-size="3"/>
          </number>
        </xsl:for-each>
        <xsl:for-each select="15, 100">
          <xsl:variable name="budget" select="."/>
          <xsl:iterate select="$prices">
            <xsl:param name="spent" as="xs:double" select="0"/>
            <xsl:on-completion><all>{$spent}</all></xsl:on-completion>
            <xsl:choose>
              <xsl:when test="$spent + . > $budget"><xsl:break><stopped>{$spent}</stopped></xsl:break></xsl:when>
              <xsl:otherwise>
                <xsl:next-iteration><xsl:with-param name="spent" select="$spent + ."/></xsl:next-iteration>
              </xsl:otherwise>
            </xsl:choose>
          </xsl:iterate>
        </xsl:for-each>
        <xsl:merge>
          <xsl:merge-source name="books" for-each-item="shelf" select="book"><xsl:merge-key select="@by"/></xsl:merge-source>
          <xsl:merge-source name="authors" select="author"><xsl:merge-key select="@id"/></xsl:merge-source>
          <xsl:merge-action><merged key="{current-merge-key()}">{current-merge-group('books')/@id}</merged></xsl:merge-action>
        </xsl:merge>
        <xsl:try>
          <xsl:message terminate="yes" error-code="n:stop">stop at {name()}</xsl:message>
          <xsl:catch errors="n:*"><caught line="{$err:line-number}">{$err:code}: {$err:value}</caught></xsl:catch>
        </xsl:try>
        <xsl:try>
          <n:unknown xsl:extension-element-prefixes="n"/>
          <xsl:catch><caught>{local-name-from-QName($err:code)}</caught></xsl:catch>
        </xsl:try>
        <xsl:try select="host:unbound(1)">
          <xsl:catch><caught>{local-name-from-QName($err:code)}</caught></xsl:catch>
        </xsl:try>
        <xsl:source-document href="source.xml"><read>{count(//book)}</read></xsl:source-document>
        <evaluated>
          <xsl:evaluate xpath="'count(' || name(*[1]) || ') * $n'" context-item="." as="xs:integer">
            <xsl:with-param name="n" select="10"/>
          </xsl:evaluate>
        </evaluated>
        <xsl:for-each select="//book">
          <xsl:where-populated><kept><xsl:value-of select="n:note"/></kept></xsl:where-populated>
          <notes>
            <xsl:variable name="id" select="@id"/>
            <xsl:on-non-empty>{$id}: </xsl:on-non-empty>
            <xsl:value-of select="n:note"/>
            <xsl:on-empty>none for {$id}</xsl:on-empty>
          </notes>
        </xsl:for-each>
      </out>
    </xsl:result-document>
  </xsl:template>

  <xsl:variable name="prices" select="//price"/>
</xsl:stylesheet>
