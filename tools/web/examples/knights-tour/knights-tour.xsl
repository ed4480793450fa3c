<?xml version="1.0" encoding="UTF-8"?>
<!-- Finds a knight's tour from the square that is clicked, and plays it. Squares are numbered 0 to 63, row by row. -->
<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:array="http://www.w3.org/2005/xpath-functions/array"
    xmlns:ixsl="http://saxonica.com/ns/interactiveXSLT"
    xmlns:tour="urn:example:knights-tour">

  <!-- For each square, the squares that are one move away. -->
  <xsl:variable name="moves" as="array(xs:integer*)" select="array { 0 to 63 } => array:for-each(
    function($from) { (0 to 63)[abs(. mod 8 - $from mod 8) * abs(. idiv 8 - $from idiv 8) = 2] })"/>

  <!-- Its data-tour attribute is the tour being played, and its data-shown how many moves have been drawn. -->
  <xsl:variable name="board" select="id('board', ixsl:page())"/>

  <xsl:function name="tour:open" as="xs:integer*">
    <xsl:param name="square" as="xs:integer"/>
    <xsl:param name="visited" as="xs:integer*"/>
    <xsl:sequence select="$moves($square + 1)[not(. = $visited)]"/>
  </xsl:function>

  <!-- The first whole tour that starts with a path, or nothing. Ties go to the square furthest from the centre. -->
  <xsl:function name="tour:complete" as="xs:integer*">
    <xsl:param name="path" as="xs:integer+"/>
    <xsl:iterate select="sort(tour:open($path[last()], $path), (), function($next) {
        count(tour:open($next, $path)), -abs($next mod 8 - 3.5) - abs($next idiv 8 - 3.5) })">
      <xsl:on-completion select="$path[count($path) = 64]"/>
      <xsl:variable name="tour" select="tour:complete(($path, .))"/>
      <xsl:if test="exists($tour)">
        <xsl:break select="$tour"/>
      </xsl:if>
    </xsl:iterate>
  </xsl:function>

  <xsl:function name="tour:name" as="xs:string">
    <xsl:param name="square" as="xs:integer"/>
    <xsl:sequence select="substring('abcdefgh', $square mod 8 + 1, 1) || 8 - $square idiv 8"/>
  </xsl:function>

  <xsl:template name="xsl:initial-template">
    <xsl:result-document href="#board" method="ixsl:replace-content">
      <xsl:for-each select="0 to 63">
        <button id="square-{.}" value="{.}" aria-label="{tour:name(.)}" class="{'dark'[(current() + current() idiv 8) mod 2 = 1]}"/>
      </xsl:for-each>
    </xsl:result-document>
    <xsl:call-template name="draw"/>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('board')/button">
    <xsl:call-template name="draw">
      <xsl:with-param name="tour" select="tour:complete(xs:integer(@value))"/>
      <xsl:with-param name="shown" select="1"/>
    </xsl:call-template>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('finish')">
    <xsl:call-template name="draw">
      <xsl:with-param name="tour" select="tokenize($board/@data-tour) ! xs:integer(.)"/>
      <xsl:with-param name="shown" select="64"/>
    </xsl:call-template>
  </xsl:template>

  <xsl:template mode="ixsl:onclick" match="id('clear')">
    <xsl:call-template name="draw"/>
  </xsl:template>

  <!-- Shows the first moves of a tour, and schedules the next one. -->
  <xsl:template name="draw">
    <xsl:param name="tour" as="xs:integer*"/>
    <xsl:param name="shown" as="xs:integer" select="0"/>
    <xsl:variable name="path" select="subsequence($tour, 1, $shown)"/>
    <xsl:variable name="is-playing" select="$shown lt count($tour)"/>
    <ixsl:set-attribute name="data-tour" select="$tour" object="$board"/>
    <ixsl:set-attribute name="data-shown" select="$shown" object="$board"/>
    <ixsl:set-property name="disabled" select="not($is-playing)" object="id('finish', $board)"/>
    <xsl:for-each select="0 to 63">
      <xsl:result-document href="#square-{.}" method="ixsl:replace-content">
        <xsl:for-each select="index-of($path, .)">
          <span class="{'current'[current() = $shown]}">{.}</span>
        </xsl:for-each>
      </xsl:result-document>
    </xsl:for-each>
    <xsl:result-document href="#route" method="ixsl:replace-content">
      <g transform="translate(0.5 0.5)">
        <polyline points="{$path ! (. mod 8 || ',' || . idiv 8)}"/>
        <xsl:for-each select="$path[last()]">
          <circle cx="{. mod 8}" cy="{. idiv 8}" r="0.38"/>
          <text x="{. mod 8}" y="{. idiv 8}">♞</text>
        </xsl:for-each>
      </g>
    </xsl:result-document>
    <xsl:result-document href="#status" method="ixsl:replace-content">
      <xsl:choose>
        <xsl:when test="empty($tour)">Choose a square to start from.</xsl:when>
        <xsl:when test="$is-playing">Move {$shown}: {tour:name($path[last()])}</xsl:when>
        <xsl:otherwise>All 64 squares, from {tour:name($tour[1])} to {tour:name($tour[64])}.</xsl:otherwise>
      </xsl:choose>
    </xsl:result-document>
    <xsl:if test="$is-playing">
      <ixsl:schedule-action wait="120">
        <xsl:call-template name="advance">
          <xsl:with-param name="tour" select="$tour"/>
          <xsl:with-param name="shown" select="$shown"/>
        </xsl:call-template>
      </ixsl:schedule-action>
    </xsl:if>
  </xsl:template>

  <!-- Makes the next move, unless a click has changed the board meanwhile. -->
  <xsl:template name="advance">
    <xsl:param name="tour" as="xs:integer+"/>
    <xsl:param name="shown" as="xs:integer"/>
    <xsl:if test="$board/@data-tour = string-join($tour, ' ') and $board/@data-shown = $shown">
      <xsl:call-template name="draw">
        <xsl:with-param name="tour" select="$tour"/>
        <xsl:with-param name="shown" select="$shown + 1"/>
      </xsl:call-template>
    </xsl:if>
  </xsl:template>
</xsl:stylesheet>
