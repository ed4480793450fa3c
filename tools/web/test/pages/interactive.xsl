<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:f="urn:f"
    xmlns:ixsl="http://saxonica.com/ns/interactiveXSLT" xmlns:js="http://saxonica.com/ns/globalJS">
  <xsl:variable name="target" select="ixsl:page()//div[@id = 'target']"/>
  <xsl:variable name="primed" select="js:prime()"/>

  <xsl:function name="f:log" ixsl:updating="yes">
    <xsl:param name="text"/>
    <xsl:result-document href="#log"><li>{$text}</li></xsl:result-document>
  </xsl:function>

  <xsl:template match="/">
    <xsl:sequence select="f:log(('ready', name(ixsl:source()/*), ixsl:query-params()?q,
        $primed = 1 and $target and empty(ixsl:event()) and element-available('ixsl:set-style')))"/>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="button[@id = 'set']">
    <ixsl:set-attribute name="title" select="1, 2" object="$target"/>
    <ixsl:set-attribute name="f:a" select="'b'" object="$target"/>
    <xsl:for-each select="$target">
      <ixsl:set-style name="zIndex" select="3"/>
      <ixsl:set-style name="display" select="'flex'"/>
    </xsl:for-each>
    <ixsl:set-property name="state" select="map { }"/>
    <ixsl:set-property name="state.list" select="[1, 'a']"/>
    <xsl:sequence select="f:log('set by ' || name(ixsl:event()?target) || ', ' || ixsl:style($target)?display)"/>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('remove')">
    <xsl:sequence select="f:log('title was ' || $target[root() is root(current())]/@title || ', primed ' || $primed)"/>
    <ixsl:remove-attribute name="title" object="$target"/>
    <ixsl:remove-property name="state"/>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('methods')">
    <xsl:result-document href="#old" method="ixsl:insert-before"><li>before</li></xsl:result-document>
    <xsl:result-document href="?id('old')" method="ixsl:insert-after"><li>after</li></xsl:result-document>
    <xsl:result-document href="#old" method="ixsl:replace-element"><li>&lt;b></li></xsl:result-document>
    <xsl:result-document href="#list" method="ixsl:append-content"><li>last</li></xsl:result-document>
    <xsl:result-document href="?." method="ixsl:replace-content">done</xsl:result-document>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('later')">
    <xsl:variable name="request" select="map {
        'method': 'PUT', 'href': 'echo', 'body': 'sent', 'headers': map { 'x-token': 'secret' } }"/>
    <ixsl:schedule-action wait="5">
      <xsl:call-template name="waited"><xsl:with-param name="n" select="string-length(@id) + 2"/></xsl:call-template>
    </ixsl:schedule-action>
    <ixsl:schedule-action document="colours.xml"><xsl:call-template name="fetched"/></ixsl:schedule-action>
    <ixsl:schedule-action http-request="$request"><xsl:call-template name="responded"/></ixsl:schedule-action>
    <ixsl:promise select="ixsl:http-request($request)" on-completion="function($it) { f:log(('promised', $it?status)) }"/>
    <xsl:variable name="controller" select="ixsl:abort-controller()"/>
    <ixsl:promise select="ixsl:http-request($request, $controller)" on-failure="function() { f:log('aborted') }"/>
    <xsl:sequence select="ixsl:call($controller, 'abort', [])"/>
  </xsl:template>

  <xsl:template name="waited">
    <xsl:param name="n"/>
    <xsl:sequence select="f:log(('waited', @id, $n))"/>
  </xsl:template>

  <xsl:template name="fetched">
    <xsl:sequence select="f:log(('document', doc('colours.xml')[ixsl:doc-fetched('colours.xml')]))"/>
  </xsl:template>

  <xsl:template name="responded">
    <xsl:sequence select="f:log((?status, ?body/echo ! (@method, @token, .)))"/>
  </xsl:template>

  <!-- Focusing fires an event within this one. -->
  <xsl:template mode="ixsl:onclick" match="a">
    <xsl:sequence select="ixsl:call(ixsl:event(), 'preventDefault', []), ixsl:call(id('field'), 'focus', [])"/>
  </xsl:template>

  <xsl:template mode="ixsl:onfocus" match="input"><xsl:sequence select="f:log('focused')"/></xsl:template>
  <xsl:template mode="ixsl:onfocus" match="body"><xsl:sequence select="f:log('wrongly bubbled')"/></xsl:template>
  <xsl:template mode="ixsl:onclick" match="body"><xsl:sequence select="f:log('wrongly went on')"/></xsl:template>

  <xsl:template mode="ixsl:onhashchange" match=".">
    <xsl:sequence select="f:log(('hash', substring-after(ixsl:location(), '#')))"/>
  </xsl:template>

  <xsl:template mode="ixsl:onmyEvent" match="body">
    <xsl:sequence select="f:log(('custom', ixsl:apply(ixsl:get(ixsl:window(), 'String'), [ixsl:event()?detail?n])))"/>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('broken')">
    <xsl:result-document href="#missing">lost</xsl:result-document>
  </xsl:template>
</xsl:stylesheet>
