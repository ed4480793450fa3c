<xsl:stylesheet version="3.0" expand-text="yes" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
  xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:soxt="urn:flong:soxt" xmlns:s="urn:s">
  <xsl:import-schema namespace="urn:s">
    <xs:schema targetNamespace="urn:s" elementFormDefault="qualified">
      <xs:complexType name="Shape"><xs:attribute name="name"/></xs:complexType>
      <xs:complexType name="Polygon">
        <xs:complexContent>
          <xs:extension base="s:Shape"><xs:attribute name="sides" type="xs:int"/></xs:extension>
        </xs:complexContent>
      </xs:complexType>
      <xs:element name="shapes">
        <xs:complexType>
          <xs:sequence><xs:element name="shape" type="s:Shape" maxOccurs="unbounded"/></xs:sequence>
        </xs:complexType>
      </xs:element>
    </xs:schema>
  </xsl:import-schema>
  <xsl:output method="text"/>

  <soxt:method name="describe" type="s:Shape">{@name};</soxt:method>
  <soxt:method name="describe" type="s:Polygon">{@sides}-sided <xsl:next-match/></soxt:method>

  <xsl:template match="s:shape">global;</xsl:template>

  <xsl:template match="/">
    <xsl:variable name="shapes" as="element()"><xsl:copy-of select="*" validation="strict"/></xsl:variable>
types: {$shapes/^s:Polygon/@name}
methods: <soxt:call-method name="describe" select="$shapes/*"/>
nested: <xsl:for-each select="'blob', 'kite'">
      <xsl:variable name="wanted" select="."/>
      <soxt:template match="s:shape[@name = $wanted]">{$wanted} then <xsl:next-match/></soxt:template>
      <xsl:apply-templates select="$shapes"/>
    </xsl:for-each>
    <xsl:text>&#10;</xsl:text>
  </xsl:template>
</xsl:stylesheet>
