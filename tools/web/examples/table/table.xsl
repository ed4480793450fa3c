<?xml version="1.0" encoding="UTF-8"?>
<!-- A table of fetched JSON that sorts and filters. Its only state is the page: the filter's text and aria-sort. -->
<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:ixsl="http://saxonica.com/ns/interactiveXSLT">

  <xsl:variable name="columns" select="'number', 'symbol', 'name', 'family', 'mass'"/>

  <!-- It is first read after the fetch below, and so comes from the cache. -->
  <xsl:variable name="elements" select="json-doc('elements.json')?*"/>

  <xsl:template name="xsl:initial-template">
    <ixsl:schedule-action document="elements.json">
      <xsl:call-template name="start"/>
    </ixsl:schedule-action>
  </xsl:template>

  <xsl:template name="start">
    <xsl:choose>
      <xsl:when test="ixsl:doc-fetched('elements.json')">
        <xsl:result-document href="#elements">
          <thead>
            <tr>
              <xsl:for-each select="$columns">
                <th class="{.}"><button>{upper-case(substring(., 1, 1))}{substring(., 2)}</button></th>
              </xsl:for-each>
            </tr>
          </thead>
          <tbody id="rows"/>
        </xsl:result-document>
        <xsl:apply-templates select="(ixsl:page()//th)[1]" mode="ixsl:onclick"/>
      </xsl:when>
      <xsl:otherwise>
        <xsl:result-document href="#count" method="ixsl:replace-content">The data could not be fetched.</xsl:result-document>
      </xsl:otherwise>
    </xsl:choose>
  </xsl:template>

  <!-- A click on the button within a heading bubbles up to this rule. -->
  <xsl:template mode="ixsl:onclick" match="th">
    <xsl:variable name="order" select="if (@aria-sort = 'ascending') then 'descending' else 'ascending'"/>
    <xsl:for-each select="../th">
      <ixsl:remove-attribute name="aria-sort"/>
    </xsl:for-each>
    <ixsl:set-attribute name="aria-sort" select="$order"/>
    <xsl:call-template name="rows"/>
  </xsl:template>

  <xsl:template mode="ixsl:oninput" match="id('filter')[//tbody]">
    <xsl:call-template name="rows"/>
  </xsl:template>

  <xsl:template name="rows">
    <xsl:variable name="heading" select="ixsl:page()//th[@aria-sort]"/>
    <xsl:variable name="wanted" select="normalize-space(ixsl:get(id('filter', $heading), 'value'))"/>
    <xsl:variable name="found" select="$elements[?('name', 'symbol', 'family')[contains(lower-case(.), lower-case($wanted))] => exists()]"/>
    <xsl:result-document href="#rows" method="ixsl:replace-content">
      <xsl:for-each select="$found">
        <xsl:sort select=".($heading/@class)" order="{$heading/@aria-sort}"/>
        <tr>
          <td class="number">{?number}</td>
          <td class="symbol">{?symbol}</td>
          <td class="name">{?name}</td>
          <td class="family">{?family}</td>
          <td class="mass">{format-number(?mass, '0.000')}</td>
        </tr>
      </xsl:for-each>
    </xsl:result-document>
    <xsl:result-document href="#count" method="ixsl:replace-content">
      <xsl:value-of select="if (exists($found)) then count($found) || ' of ' || count($elements) else 'Nothing matches “' || $wanted || '”'"/>
    </xsl:result-document>
  </xsl:template>
</xsl:stylesheet>
