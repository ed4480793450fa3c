<?xml version="1.0" encoding="UTF-8"?>
<!-- Three business rules for an invoice, reported in SVRL. -->
<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:xs="http://www.w3.org/2001/XMLSchema"
    xmlns:rule="urn:example:rule"
    xmlns="http://purl.oclc.org/dsdl/svrl">

  <xsl:template match="/">
    <xsl:variable name="sum" select="sum(invoice/line/(xs:integer(@quantity) * xs:decimal(@price)))"/>
    <schematron-output>
      <xsl:sequence select="
          rule:check('number', normalize-space(invoice/@number) ne '', 'An invoice must have a number.'),
          rule:check('lines', exists(invoice/line), 'An invoice must have a line.'),
          rule:check('total', invoice/xs:decimal(total) = $sum, 'The total must be ' || $sum || '.')"/>
    </schematron-output>
  </xsl:template>

  <xsl:function name="rule:check" as="element()?">
    <xsl:param name="id" as="xs:string"/>
    <xsl:param name="holds" as="xs:boolean"/>
    <xsl:param name="text" as="xs:string"/>
    <xsl:if test="not($holds)">
      <failed-assert id="{$id}"><text>{$text}</text></failed-assert>
    </xsl:if>
  </xsl:function>
</xsl:stylesheet>
